"""Tests that need a system package skip without it, except where CI has promised to install it."""

import os
import subprocess

import pytest

SYSTEM_PYTHON = "/usr/bin/python3"


def require(packages, *commands):
    """Each command must succeed if the packages are installed."""
    for command in commands:
        try:
            subprocess.run(command, check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError):
            reason = f"needs: apt-get install --no-install-recommends {packages}"
            if os.environ.get("WPNOMA_REQUIRE_SYSTEM_TESTS") == "1":
                pytest.fail(reason, pytrace=False)
            pytest.skip(reason)


def require_gnuradio():
    require("gnuradio", [SYSTEM_PYTHON, "-I", "-c", "import gnuradio.zeromq, zmq"])
