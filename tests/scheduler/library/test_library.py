"""The library as a guest in someone else's program."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from scheduler import solve
from scheduler.model.settings import SCHEMES
from tests.scheduler.reference import random_report


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    return done.stdout.split()


@pytest.mark.parametrize("package", ["scheduler", "hal"])
def test_importing_loads_nothing_heavy(package):
    loaded = python(f"import sys, {package}; print(*sys.modules)")
    assert package in loaded
    assert not {"highspy", "scipy", "matplotlib"} & set(loaded)


def test_greedy_works_after_the_program_has_run_highs_with_more_threads():
    code = """
import highspy, scheduler
other = highspy.Highs()
other.setOptionValue("output_flag", False)
other.setOptionValue("threads", 2)
other.minimize(other.addVariable(lb=1))
print(scheduler.solve(gain_db=[-56.2, -56.7]).method)
"""
    assert python(code) == ["greedy"]


def test_threads_solve_side_by_side():
    reports = [random_report(n, 2 + n % 5, spread_db=2, scheme=SCHEMES[n % 6]) for n in range(300)]
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            together = list(pool.map(lambda report: solve(**report), reports))
    finally:
        sys.setswitchinterval(interval_s)
    assert together == [solve(**report) for report in reports]
