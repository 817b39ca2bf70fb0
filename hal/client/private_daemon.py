"""A daemon process that lives as long as a `with` block."""

import json
import select
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scheduler.errors import InputError
from scheduler.wire.connection import SchedulerError

# The child takes this process's import path, so that it runs this very installation.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[2:];"
    "from scheduler.service.private import main; main(sys.argv[1])"
)
_START_S = 60.0
_STOP_S = 2.0


@contextmanager
def private_daemon(config: str | Path | None = None) -> Iterator[str]:
    """Starts a daemon on a private ipc socket, and gives its endpoint once it is ready.

    Only the cell settings of `config`, a settings file, apply. The daemon ends when its standard
    input closes, so it does not outlive this process even if this one is killed.

    >>> import hal
    >>> with hal.private_daemon() as endpoint:
    ...     print(endpoint)
    ipc://...
    """
    command = [sys.executable, "-c", _PROGRAM, str(config or ""), *map(str, sys.path)]
    # In its own session it is spared the terminal's Ctrl-C, and serves until the caller is done.
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
    ) as process:
        try:
            yield _await_endpoint(process)
        finally:
            process.terminate()
            try:
                process.wait(_STOP_S)
            except subprocess.TimeoutExpired:
                process.kill()


def _await_endpoint(process: "subprocess.Popen[bytes]") -> str:
    assert process.stdout is not None
    poller = select.poll()
    poller.register(process.stdout, select.POLLIN)
    line = process.stdout.readline() if poller.poll(_START_S * 1000) else b""
    if not line:
        raise SchedulerError("the private daemon did not start; `wpnoma serve` may say why")
    greeting = json.loads(line)
    if "error" in greeting:
        raise InputError(greeting["error"])
    return str(greeting["endpoint"])
