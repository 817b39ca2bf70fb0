"""Tests that need a tool skip without it, except in CI, which has promised to install them all."""

import os
import re
import subprocess

import pytest

SYSTEM_PYTHON = "/usr/bin/python3"
# What CI may lack on purpose: the measured data, and compiled kernels. Nor can it install IPv6,
# or the rights that a container withholds.
_EXCUSED = re.compile(r"\.\./shared|compiled|IPv6|network namespace|real-time priority|hard limit")


def require(packages, *commands):
    """Each command must succeed if the packages are installed."""
    for command in commands:
        try:
            subprocess.run(command, check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError):
            pytest.skip(f"needs: apt-get install --no-install-recommends {packages}")


def require_gnuradio():
    require("gnuradio", [SYSTEM_PYTHON, "-I", "-c", "import gnuradio.zeromq, zmq"])


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _without_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _without_skip((yield))


def _without_skip(report):
    required = os.environ.get("WPNOMA_REQUIRE_SYSTEM_TESTS") == "1"
    if required and report.skipped and isinstance(report.longrepr, tuple):  # not an xfail
        *_, reason = report.longrepr
        if not _EXCUSED.search(reason):
            report.outcome, report.longrepr = "failed", f"no test may skip here. {reason}"
    return report
