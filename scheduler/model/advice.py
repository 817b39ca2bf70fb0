"""Signs in a schedule that its cell is badly set up, for a log or a summary to say once."""

from collections.abc import Sequence
from typing import NamedTuple

from scheduler.errors import describe
from scheduler.model.schedule import Schedule, wanting_more
from scheduler.model.schemes import SCHEME_TABLE, Goal
from scheduler.model.settings import DEFAULTS

_BURIED_UNDER_BOUND, _BURIED_UNDER_MEAN = 0.1, 0.05
_NEAR_ZERO_BPS_HZ = 1e-3
_HOPELESS_GAIN = 0.1  # of the next weakest user's: there and back, a hundredth of its SNR


class Advice(NamedTuple):
    kind: str  # the same for every frame with this trouble
    text: str


def may_need_advice(min_rate_bps_hz: float, bound_bps_hz: float) -> bool:
    """A quick look, before `advice_on`."""
    return min_rate_bps_hz < max(_NEAR_ZERO_BPS_HZ, _BURIED_UNDER_BOUND * bound_bps_hz)


def advice_on(
    schedule: Schedule, gain: Sequence[float], demand: Sequence[float | None] | None = None
) -> Advice | None:
    """`gain` is each user's, linear. A rate that meets its user's `demand` is never too low."""
    served = wanting_more(schedule, demand)
    least_bps_hz, scheme = schedule.min_rate_bps_hz, SCHEME_TABLE.get(schedule.scheme)
    if len(served) < 2 or scheme is None:
        return None
    if scheme.goal is Goal.MIN_RATE and least_bps_hz < _NEAR_ZERO_BPS_HZ:
        weakest, next_weakest = sorted(served, key=gain.__getitem__)[:2]
        if gain[weakest] < _HOPELESS_GAIN * gain[next_weakest]:
            return Advice(
                "hopeless",
                f"user {describe(schedule.users[weakest])} is so weak that it holds the cell at "
                f"{least_bps_hz:.2g} bit/s/Hz; set sensitivity_dbm to leave such users out",
            )
    # On the paper's radio the default reaches its bound, so a rate far below it is the hardware's.
    rates = schedule.rate_bps_hz
    worst, mean_bps_hz = min(served, key=rates.__getitem__), sum(rates) / len(served)
    under_bound = least_bps_hz < _BURIED_UNDER_BOUND * schedule.min_rate_bound_bps_hz
    buried = under_bound and rates[worst] < _BURIED_UNDER_MEAN * mean_bps_hz
    if schedule.scheme != DEFAULTS.scheme or not buried:
        return None
    return Advice(
        "buried",
        f"{schedule.scheme} buries user {describe(schedule.users[worst])} on this hardware "
        f"({rates[worst]:.2g} bit/s/Hz, against a mean of {mean_bps_hz:.2g}); "
        "use scheme equal-hybrid",
    )
