"""Figure 10: the greedy algorithm's convergence, under the paper's tie rule and under ours."""

from pathlib import Path
from typing import TYPE_CHECKING

from scheduler.views.plots.style import COLOURS, MARKERS, RATE_UNIT
from sim_radio.figures.chart import Chart, chart
from sim_radio.figures.monte_carlo import (
    GREEDY_USER_COUNTS,
    MOST_ITERATIONS,
    REFERENCE_POWER_DBM,
    Key,
    Study,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLES = {
    "paper": "The paper's rule: ties left to rounding",
    "prices": "Ours: ties by dual prices",
}
_ITERATIONS = range(11)


def convergence(stem: Path, study: Study) -> None:
    title = (
        f"Figure 10. The greedy algorithm at $P_0$ = {REFERENCE_POWER_DBM} dBm (dashed: optimum)"
    )
    with chart(stem, study, title, (10, 7.2), step="iteration") as drawing:
        rates, shares = drawing.figure.subplots(2, 2, sharex=True, sharey="row")
        for column, (rule, heading) in enumerate(_TITLES.items()):
            for place, users in enumerate(GREEDY_USER_COUNTS):
                _draw_cell(drawing, rates[column], shares[column], rule, users, place)
            rates[column].set_title(heading)
            shares[column].set_xlabel("Iteration (0: the fixed order)")
            shares[column].legend()
        rates[0].set_ylabel(f"Minimum rate ({RATE_UNIT})")
        shares[0].set(ylabel="Share of draws below the optimum", ylim=(0, None))
        shares[0].yaxis.set_major_formatter("{x:.0%}")


def _draw_cell(
    drawing: Chart, rates: "Axes", shares: "Axes", rule: str, users: int, place: int
) -> None:
    optimum = drawing.mean(Key("min_rate_bps_hz", "optimum", users, 0)).value
    rates.axhline(optimum, color=COLOURS[place], linestyle="--", linewidth=1)
    short = drawing.mean(Key("share_short", rule, users, MOST_ITERATIONS)).value
    label = f"N = {users}: {short:.1%} stop short"
    for axes, quantity in ((rates, "min_rate_bps_hz"), (shares, "share_short")):
        keys = [Key(quantity, rule, users, iteration) for iteration in _ITERATIONS]
        style = {"color": COLOURS[place], "marker": MARKERS[place], "label": label}
        drawing.curve(axes, _ITERATIONS, keys, **style)
