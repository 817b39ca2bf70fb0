"""systemd's notify and watchdog messages; silent when the daemon is not run by systemd."""

import math
import os
import socket
import time
from collections.abc import Mapping

from scheduler.runtime.warner import Warner
from scheduler.service.logs import QUIET_S, log

_PINGS_PER_TIMEOUT = 3
_LONGEST_SLEEP_S = 3600.0  # ZeroMQ takes its timeout as 32 bits of milliseconds


class Notifier:
    def __init__(self, environment: Mapping[str, str]) -> None:
        address = environment.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._failures = Warner(log, QUIET_S)
        timeout_us = environment.get("WATCHDOG_USEC", "")
        ours = environment.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        watched = address and ours and timeout_us.isdecimal() and int(timeout_us) > 0
        self._interval_s = int(timeout_us) / 1e6 / _PINGS_PER_TIMEOUT if watched else math.inf
        self._ping_at_s = 0.0 if watched else math.inf

    def notify(self, message: str) -> None:
        if not self._address:
            return
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)
        except OSError as error:
            self._failures.warn("notify", f"cannot reach systemd at NOTIFY_SOCKET: {error}")

    def keep_alive(self) -> int:
        """Pings if it is time. Returns the milliseconds until the next ping, or -1 for never.

        The socket loop itself calls this, so a loop that hangs is restarted.
        """
        if self._ping_at_s == math.inf:
            return -1
        now_s = time.monotonic()
        if now_s >= self._ping_at_s:
            self.notify("WATCHDOG=1")
            self._ping_at_s = now_s + self._interval_s
        return math.ceil(min(self._ping_at_s - now_s, _LONGEST_SLEEP_S) * 1000)
