"""Decides where a report is solved. That changes when its schedule comes, never what it is."""

from scheduler.model.report import Report
from scheduler.model.schemes import SCHEME_TABLE, Goal, Planner
from scheduler.model.settings import DEFAULTS, Settings

_LIGHT_US = 75.0  # all cheaper solves count as this, which is about what a round trip takes
_HEAVIER = 2.0  # a solve that is this many times another holds that one up
_LONG_US = 10_000.0  # never solved by the socket loop, whoever else is there
_REMEMBERED_S = 10.0


def cost_terms_us(settings: Settings) -> tuple[float, float]:
    """(a, b), such that N users take about a N + b N^2 us of compiled code.

    They are fitted to `python -m benchmarks.neighbours --costs`.
    """
    scheme = SCHEME_TABLE[settings.scheme]
    planner, equal = scheme.planner, scheme.goal is Goal.MIN_RATE
    plain = settings.plain
    if planner is Planner.FIXED:
        return (1.0 if plain else 12.0), 0.0
    if planner is Planner.TDMA:
        return (15.0 if equal else 1.0 if plain else 200.0), 0.0
    if planner is Planner.HYBRID and settings.min_tx_power_dbm is not None:
        return 50.0, 50.0
    if planner is Planner.HYBRID and not (plain and equal and settings.max_layers is None):
        return (50.0, 20.0) if settings.mcs_table else (100.0, 40.0)
    if settings.method == "exhaustive" and planner is Planner.SHARED:
        return 0.0, 80.0  # for the 6 users at most that the wire allows
    lossy = not plain and bool(settings.sic_residual or settings.margin_db or settings.mcs_table)
    per_user_us = 1.0 if plain else 12.0 if not equal else 80.0 if lossy else 30.0
    if settings.method == "direct":
        return per_user_us, 0.07
    patience = max(settings.max_iterations / DEFAULTS.max_iterations, 1.0) ** 0.25
    if not lossy:
        return per_user_us, 0.45 * patience
    return 0.0, (25.0 if equal else 8.0) * patience


class Dispatcher:
    """Keeps a report in the socket loop, unless it is long or would hold up a lighter one."""

    def __init__(self) -> None:
        self._settings: Settings | None = None
        self._per_user_us = self._per_pair_us = 0.0
        # The last report that held nobody up, and the last such from any other connection.
        self._connection = b""
        self._last_us = self._last_until_s = self._other_us = self._other_until_s = 0.0
        # What `keeps` found last.
        self.cell: str | None = None
        self.is_long = self.has_lighter_neighbour = False

    def cost_us(self, report: Report) -> float:
        if report.settings is not self._settings:
            self._settings = report.settings
            self._per_user_us, self._per_pair_us = cost_terms_us(report.settings)
        users = len(report.users) - (0 if report.demand is None else report.demand.count(0.0))
        return max(users * (self._per_user_us + users * self._per_pair_us), _LIGHT_US)

    def keeps(self, report: Report, connection: bytes, now_s: float) -> bool:
        cost_us, again = self.cost_us(report), connection == self._connection
        neighbour_us = self._other_us if again else self._last_us
        until_s = self._other_until_s if again else self._last_until_s
        self.cell, self.is_long = report.cell, cost_us > _LONG_US
        self.has_lighter_neighbour = now_s < until_s and cost_us > _HEAVIER * neighbour_us
        if self.has_lighter_neighbour:
            return False
        self._connection, self._other_us, self._other_until_s = connection, neighbour_us, until_s
        self._last_us, self._last_until_s = cost_us, now_s + _REMEMBERED_S
        return not self.is_long
