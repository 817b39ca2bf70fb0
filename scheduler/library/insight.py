"""Why a schedule is what it is: the greedy's iterates, and the Lagrange multipliers."""

from dataclasses import dataclass
from typing import Any

from scheduler.errors import InputError, unknown
from scheduler.model.keywords import shows_keywords
from scheduler.model.report import Report, read_report
from scheduler.model.schedule import UserId
from scheduler.model.settings import DEFAULTS
from scheduler.solver import explanation

_TIE_RULES = ("prices", "paper")


@dataclass(frozen=True)
class Iterate:
    """An order that Algorithm 1 added, and the rates once the shares were optimised again."""

    order: list[int]
    rate_bps_hz: list[float]
    min_rate_bps_hz: float


@dataclass(frozen=True)
class Multipliers:
    """The paper's lambda or mu, in the report's order. They sum to 1 / the minimum rate.

    In `equal-shared`, a user's multiplier belongs to the group of it and all needier users.
    """

    users: list[UserId]
    multiplier: list[float]
    bottleneck: list[int]  # indices of the users who hold the cell back, the most telling first


@shows_keywords()
def greedy_iterates(*, tie_rule: str = "prices", **report: Any) -> list[Iterate]:
    """Algorithm 1 step by step, from the fixed order until it stops; `direct` does not finish it.

    `tie_rule="paper"` leaves ties among the slowest users to rounding, as the paper does.

    >>> import scheduler
    >>> iterates = scheduler.greedy_iterates(gain_db=[-56.18578, -56.66351])
    >>> iterates[0].order, round(iterates[-1].min_rate_bps_hz, 4)
    ([0, 1], 2.7891)
    """
    if tie_rule not in _TIE_RULES:
        raise unknown("tie_rule", tie_rule, _TIE_RULES)
    checked = _read(report, "greedy_iterates", ("sum-shared", "equal-shared"))
    return [
        Iterate(
            order,
            [rates.get(user, 0.0) for user in range(len(checked.users))],
            min(rate / checked.weight[user] for user, rate in rates.items()),
        )
        for order, rates in explanation.iterates(checked, by_price=tie_rule == "prices")
    ]


@shows_keywords(scheme="equal-shared")
def multipliers(**report: Any) -> Multipliers:
    """Which users hold an `equal-` scheme back. The default scheme is `equal-shared`.

    >>> import scheduler
    >>> found = scheduler.multipliers(gain_db=[-44.2, -64.5], users=["near", "far"])
    >>> [found.users[index] for index in found.bottleneck]
    ['far']
    """
    schemes = ("equal-shared", "equal-fixed", "equal-tdma")
    checked = _read({"scheme": schemes[0], **report}, "multipliers", schemes)
    found, bottleneck = explanation.multipliers(checked)
    multiplier = [found.get(user, 0.0) for user in range(len(checked.users))]
    return Multipliers(checked.users, multiplier, bottleneck)


def _read(keys: dict[str, Any], caller: str, schemes: tuple[str, ...]) -> Report:
    report = read_report(keys, DEFAULTS)
    if report.settings.scheme not in schemes:
        raise InputError(f"{caller} needs scheme {' or '.join(schemes)}")
    return report
