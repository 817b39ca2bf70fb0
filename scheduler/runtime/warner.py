"""The one way to warn of something that may happen in every frame."""

import logging
import math
import time
from collections import Counter
from collections.abc import Sequence

_MOST_CAUSES = 1000


class Warner:
    """Logs each cause once, or at most once in `repeat_s`, and counts what it leaves out."""

    def __init__(self, log: logging.Logger, repeat_s: float = math.inf) -> None:
        self._log, self._repeat_s = log, repeat_s
        self.warned: dict[str, str] = {}  # the latest text for each cause
        self._next_s: dict[str, float] = {}
        self._left_out: Counter[str] = Counter()

    def warn(self, cause: str, text: str, details: Sequence[str] = ()) -> None:
        """`details` are further lines, such as a traceback's, for a log that shows them."""
        if (now_s := time.monotonic()) < self._next_s.get(cause, -math.inf):
            self._left_out[cause] += 1
            return
        if len(self._next_s) >= _MOST_CAUSES:  # such as each line that a child prints
            oldest = next(iter(self._next_s))
            del self._next_s[oldest], self._left_out[oldest]
            self.warned.pop(oldest, None)
        self.warned[cause], self._next_s[cause] = text, now_s + self._repeat_s
        left_out = self._left_out.pop(cause, 0)
        more = f" ({left_out} more like it since the last)" if left_out else ""
        self._log.warning("%s%s", text, more, extra={"details": details})

    def clear(self, cause: str, text: str | None = None) -> None:
        """If `cause` was warned of, logs `text`. A warner that never repeats may now warn anew."""
        if self.warned.pop(cause, None) is None:
            return
        if self._repeat_s == math.inf:
            del self._next_s[cause], self._left_out[cause]
        if text is not None:
            self._log.warning("%s", text)
