"""In CI a test that skips for want of a tool fails, however it skips."""

import os
import subprocess
import sys

import pytest

from tests.daemon_process import ROOT

TESTS = """
import pytest
from tests.system_packages import require

def test_program(): require("absent", ["false"])
def test_library(): pytest.importorskip("wpnoma_absent")
@pytest.mark.skipif(True, reason="no such tool")
def test_marked(): pass
def test_data(): pytest.skip("no ../shared/data beside the checkout")
"""


@pytest.mark.parametrize(
    ("required", "counts"), [("0", "5 skipped in"), ("1", "2 failed, 1 skipped, 2 errors in")]
)
def test_only_ci_turns_skips_into_failures(tmp_path, required, counts):
    (tmp_path / "test_each.py").write_text(TESTS)
    (tmp_path / "test_whole.py").write_text("import pytest; pytest.importorskip('wpnoma_absent')")
    flags = ["-p", "tests.system_packages", "--continue-on-collection-errors"]
    environment = {
        **os.environ,
        "PYTHONPATH": str(ROOT),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "WPNOMA_REQUIRE_SYSTEM_TESTS": required,
    }
    command = [sys.executable, "-m", "pytest", *flags]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert counts in done.stdout
