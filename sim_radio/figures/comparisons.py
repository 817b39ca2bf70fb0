"""Figures 5 to 9: the schemes compared on the paper's ring."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scheduler.views.plots.style import RATE_UNIT, SCHEME_STYLES, scheme_label
from sim_radio.figures.chart import Chart, chart
from sim_radio.figures.monte_carlo import POWERS_DBM, REFERENCE_POWER_DBM, USER_COUNTS, Key, Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MIN_RATE = "min_rate_bps_hz"
_MIN_RATE_LABEL = f"Minimum rate ({RATE_UNIT})"
_TWO_PANELS_IN = (9.5, 4.4)


def min_rate_against_power(stem: Path, study: Study) -> None:
    with chart(stem, study, "Figure 5. Rate of the weakest of 3 users", (7, 4.6)) as drawing:
        axes = drawing.figure.subplots()
        keys = [Key("sum_rate_per_user_bps_hz", "sum-shared", 3, power) for power in POWERS_DBM]
        label = "greatest sum rate / N (a, b, A)"
        drawing.curve(axes, POWERS_DBM, keys, color="black", linestyle=":", label=label)
        schemes = [
            "equal-shared",
            "equal-fixed",
            "equal-tdma",
            "sum-shared",
            "sum-fixed",
            "sum-tdma",
        ]
        _against_power(drawing, axes, _MIN_RATE, schemes, users=3)
        axes.set(ylabel=_MIN_RATE_LABEL, ylim=(0, None))
        axes.legend()


def min_rate_against_users(stem: Path, study: Study) -> None:
    schemes = ["equal-shared", "equal-tdma", "sum-shared"]
    with chart(stem, study, "Figure 6. The number of users", (12, 4.4)) as drawing:
        *by_power, by_users = drawing.figure.subplots(1, 3)
        by_power[1].sharey(by_power[0])
        _panels(drawing, by_power, _MIN_RATE, schemes, _MIN_RATE_LABEL)
        for scheme in schemes:
            keys = [Key(_MIN_RATE, scheme, users, REFERENCE_POWER_DBM) for users in USER_COUNTS]
            drawing.curve(by_users, USER_COUNTS, keys, **_style(scheme))
        by_users.set(xlabel="Users N", ylabel=_MIN_RATE_LABEL, ylim=(0, None))
        by_users.set_title(f"$P_0$ = {REFERENCE_POWER_DBM} dBm")


def charging_time(stem: Path, study: Study) -> None:
    with chart(stem, study, "Figure 7. Charging time", _TWO_PANELS_IN) as drawing:
        panels = drawing.figure.subplots(1, 2, sharey=True)
        label = "Charging time 1 - T (fraction of the frame)"
        schemes = ["equal-shared", "equal-tdma", "sum-shared"]
        _panels(drawing, panels, "harvest_fraction", schemes, label)
        panels[0].set_ylim(0, 1)
        panels[0].get_legend().get_texts()[-1].set_text("all sum schemes (a, b, A)")


def energy_efficiency(stem: Path, study: Study) -> None:
    with chart(stem, study, "Figure 8. Energy efficiency", _TWO_PANELS_IN) as drawing:
        panels = drawing.figure.subplots(1, 2, sharey=True)
        panels[0].set_yscale("log")
        quantity, label = "energy_efficiency_bit_per_j_hz", "Energy efficiency (bit/J/Hz)"
        _panels(drawing, panels, quantity, ["equal-shared", "equal-tdma"], label)


def fairness(stem: Path, study: Study) -> None:
    with chart(
        stem, study, "Figure 9. Fairness at the greatest sum rate", _TWO_PANELS_IN
    ) as drawing:
        panels = drawing.figure.subplots(1, 2, sharey=True)
        schemes = ["sum-shared", "sum-fixed", "sum-tdma"]
        _panels(drawing, panels, "jain_index", schemes, "Jain's index (1: equal rates)")
        panels[0].set_ylim(0.2, 1)


def _panels(
    drawing: Chart, panels: Sequence["Axes"], quantity: str, schemes: Sequence[str], label: str
) -> None:
    for axes, users in zip(panels, (2, 4), strict=True):
        _against_power(drawing, axes, quantity, schemes, users)
        axes.set_title(f"N = {users}")
    panels[0].set_ylabel(label)
    panels[0].legend()


def _against_power(
    drawing: Chart, axes: "Axes", quantity: str, schemes: Sequence[str], users: int
) -> None:
    for scheme in schemes:
        keys = [Key(quantity, scheme, users, power_dbm) for power_dbm in POWERS_DBM]
        drawing.curve(axes, POWERS_DBM, keys, **_style(scheme))
    axes.set_xlabel("Beacon power $P_0$ (dBm)")


def _style(scheme: str) -> dict[str, Any]:
    return {"label": scheme_label(scheme), **SCHEME_STYLES[scheme]}
