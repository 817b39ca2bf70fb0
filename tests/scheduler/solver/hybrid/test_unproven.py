"""A simplex that fails, on the kernels' source: compiled ones cannot be watched or made to."""

import shutil
import subprocess
import sys

import pytest

from tests.daemon_process import ROOT
from tests.scheduler.solver.hybrid.cells import lab_cell, roomy_frame

# At its n-th solve and from then on, it loses its prices and half of its result, and says so.
FAILING = """
import sys
import scheduler
from scheduler.solver.core.simplex import Simplex

solve, solves = Simplex.solve, 0

def failing(simplex):
    global solves
    solves += 1
    if solves < int(sys.argv[1]) or simplex.rows != int(sys.argv[2]):
        return solve(simplex)
    solve(simplex)
    simplex.price = [0.0] * simplex.rows
    for column in simplex.basis[::2]:
        column.amount = 0.0
    return False

def rate(scheme, **more):
    report = dict(gain_db=[-30, -32, -33, -35], noise_dbm=-104, margin_db=2, sic_residual=0.002)
    return scheduler.solve(**report, mcs_table="ldpc-qpsk", scheme=scheme, **more).min_rate_bps_hz
"""


@pytest.fixture
def run(tmp_path):
    built = shutil.ignore_patterns("*.so", "*.stamp", "__pycache__")
    shutil.copytree(ROOT / "scheduler", tmp_path / "scheduler", ignore=built)

    def numbers_printed(code, from_solve=0, rows=0):
        command = [sys.executable, "-c", FAILING + code, str(from_solve), str(rows)]
        return list(map(float, subprocess.check_output(command, cwd=tmp_path).split()))

    return numbers_printed


def test_prices_that_find_no_slot_are_no_convergence(run):
    code = """
from scheduler.solver.hybrid.generation import Generation
generate = Generation.run
Generation.run = lambda *words, **keys: print(int(done := generate(*words, **keys))) or done
Simplex.solve = failing
print(rate("equal-hybrid"), rate("equal-shared"))
"""
    *converged, hybrid, shared = run(code, 2, rows=2 + 2 * 4)
    assert set(converged) == {0}
    assert hybrid >= 0.995 * shared


def test_time_sharing_keeps_its_last_proven_shares(run):
    code = """
first = rate("sum-shared", max_iterations=1)
Simplex.solve = failing
print(first, rate("sum-shared"))
"""
    first, last = run(code, 2, rows=4 + 1)
    assert last >= first > 0


@pytest.mark.parametrize(
    "report",
    [
        # Energy is free, so its prices are noise.
        lab_cell(15, 12, "ldpc")
        | {"scheme": "sum-hybrid", "noise_dbm": -90, "sic_residual": 0}
        | {"frame_samples": 10_000, "pilot_samples": 400, "guard_samples": 8},
        # A level and a direction that should both be 0 are noise.
        lab_cell(27, 8, "ldpc") | roomy_frame(8, 32),
        # Likewise in the dual simplex.
        lab_cell(821, 8, "ldpc-qpsk") | roomy_frame(8, 32),
    ],
)
def test_rounding_noise_neither_stalls_the_simplex_nor_spoils_its_proof(run, report):
    code = f"""
pivot = Simplex._pivot
Simplex._pivot = lambda self, *where: pivot(self, *where) if self.pivots < 600 else sys.exit(1)
Simplex.solve = lambda self: print(int(proven := solve(self))) or proven
scheduler.solve(**{report})
"""
    assert set(run(code)) == {1}
