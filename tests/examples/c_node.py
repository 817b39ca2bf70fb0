"""Builds the C node."""

import subprocess
from pathlib import Path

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
