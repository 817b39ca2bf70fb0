"""The distribution of packets' delays, in memory that does not grow with their number."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import accumulate

_BIN_RATIO = 1.01  # so 1,400 bins span delays from a millisecond to a quarter of an hour


@dataclass(slots=True)
class Delays:
    """A histogram: bin k counts the delays d with ratio^(k - 1) < d / 1 s <= ratio^k."""

    packets: int = 0
    total_s: float = 0.0
    longest_s: float = 0.0
    _bins: Counter[int] = field(default_factory=Counter)

    def add(self, delay_s: float) -> None:
        self.packets += 1
        self.total_s += delay_s
        self.longest_s = max(self.longest_s, delay_s)
        self._bins[math.ceil(math.log(delay_s, _BIN_RATIO))] += 1

    def mean_s(self) -> float | None:
        return self.total_s / self.packets if self.packets else None

    def p99_s(self) -> float | None:
        """By nearest rank. It is never too low, and at most a bin too high."""
        enough = (delay_s for delay_s, within in self.cdf() if 100 * within >= 99 * self.packets)
        return next(enough, None)

    def cdf(self) -> list[tuple[float, int]]:
        """Delays in rising order, each with the number of packets that took no longer."""
        bins = sorted(self._bins)
        edges_s = (min(_BIN_RATIO**number, self.longest_s) for number in bins)
        return list(zip(edges_s, accumulate(map(self._bins.__getitem__, bins)), strict=True))


def pooled(parts: Iterable[Delays]) -> Delays:
    whole = Delays()
    for part in parts:
        whole.packets += part.packets
        whole.total_s += part.total_s
        whole.longest_s = max(whole.longest_s, part.longest_s)
        whole._bins.update(part._bins)
    return whole
