"""Builds the C node."""

import subprocess
from pathlib import Path

import numpy as np

from tests.system_packages import require

SOURCES = Path(__file__).parents[2] / "examples" / "c_node"
CORE = [SOURCES / name for name in ("node.c", "downlink.c", "outbox.c", "uplink.c")]
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror"]
SANITIZED = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def build(main, folder, *flags):
    require("gcc", ["gcc", "--version"])
    program = folder / main.stem
    command = ["gcc", *STRICT, *flags, f"-I{SOURCES}", main, *CORE, "-o", program, "-lm"]
    subprocess.run(command, check=True, timeout=120)
    return program


def listen(program, envelope, users, user, bit_samples=2, powers=(-200, 0, 100), full_scale=2):
    """c_node_checks.c behind a 10-bit ADC: how many announcements it read, and its bursts.

    A burst is a row of its slot (-1 for a pilot), its start, its stretch and its power in watts.
    """
    path = program.with_suffix(".envelope")
    np.rint(1023 * np.clip(envelope / full_scale, 0, 1)).astype(np.uint16).tofile(path)
    line = " ".join(map(str, ["listen", users, user, bit_samples, *powers, path]))
    *bursts, count = subprocess.check_output([program], input=line, text=True, timeout=120).split()
    return int(count), np.array([burst.split(":") for burst in bursts], float).reshape(-1, 4)
