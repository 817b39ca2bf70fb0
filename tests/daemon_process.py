"""`wpnoma serve` as a child process, for the benchmarks and the tests. It needs Linux's /proc."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

ROOT = Path(__file__).resolve().parents[1]
ANY_PORT = "tcp://127.0.0.1:*"
WPNOMA = (sys.executable, "-m", "scheduler")

T = TypeVar("T")


def wait_for(condition: Callable[[], T | None], timeout_s: float = 30.0) -> T:
    """The first true value of `condition`."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        if time.monotonic() > deadline_s:
            raise TimeoutError(f"waited {timeout_s} s in vain")
        time.sleep(0.005)
    return value


class DaemonProcess:
    """Ready to answer once made. With `bind=None` the flags or a settings file say where."""

    def __init__(
        self,
        *flags: object,
        bind: str | None = ANY_PORT,
        program: Sequence[str] = (*WPNOMA, "serve"),
        environment: Mapping[str, str] | None = None,
    ) -> None:
        inherited = {key: value for key, value in os.environ.items() if key != "NOTIFY_SOCKET"}
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [*program, *(["--bind", bind] if bind else []), *map(str, flags)],
            stderr=self._log,
            cwd=ROOT,
            env={**inherited, **(environment or {})},
        )
        try:
            self.endpoints = self.await_log(r"listening on (.+)\n").split()
        except BaseException:
            self.close()
            raise
        self.endpoint = self.endpoints[0]

    def log(self) -> str:
        return os.pread(self._log.fileno(), 1 << 20, 0).decode()

    def await_log(self, pattern: str) -> str:
        """Waits for a match in the log, and returns its last group."""

        def search() -> re.Match[str] | None:
            ended = self.process.poll() is not None
            found = re.search(pattern, self.log())
            if ended and not found:
                raise ChildProcessError(self.log())
            return found

        found = wait_for(search)
        return found[found.lastindex or 0]

    def resident_mb(self, field: str = "VmRSS") -> float:
        """With `field="VmHWM"`, the most that it has ever been."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition(f"{field}:")[2].split()[0]) * 1024 / 1e6

    def cpu_s(self) -> float:
        """CPU time so far, of all threads."""
        threads = Path(f"/proc/{self.process.pid}/task").iterdir()
        return sum(int((thread / "schedstat").read_text().split()[0]) for thread in threads) / 1e9

    def pause(self, paused: bool = True) -> None:
        self.process.send_signal(signal.SIGSTOP if paused else signal.SIGCONT)
        if paused:
            os.waitpid(self.process.pid, os.WUNTRACED)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def close(self) -> None:
        self.kill()
        self._log.close()

    def __enter__(self) -> "DaemonProcess":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
