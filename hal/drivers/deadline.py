"""A time limit on waiting for a device, which Ctrl-Z does not use up."""

import time

_LONGEST_STEP_S = 0.6  # drivers are asked to wait for less, so a longer step was spent suspended


class Deadline:
    def __init__(self, limit_s: float) -> None:
        self._left_s, self._checked_s = limit_s, time.monotonic()

    def left_s(self) -> float:
        now_s = time.monotonic()
        self._left_s -= min(now_s - self._checked_s, _LONGEST_STEP_S)
        self._checked_s = now_s
        return self._left_s
