"""Curves of means with their confidence intervals, and the table of all that was drawn."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scheduler.files.tables.writing import write_csv
from scheduler.views.plots.style import picture
from sim_radio.figures.monte_carlo import Key, Mean, Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Chart:
    def __init__(self, figure: "Figure", study: Study) -> None:
        self.figure = figure
        self._study = study
        self.drawn: Study = {}

    def mean(self, key: Key) -> Mean:
        """Whatever is asked for here goes into the figure's table."""
        self.drawn[key] = self._study[key]
        return self._study[key]

    def curve(self, axes: "Axes", x: Sequence[int], keys: Sequence[Key], **style: Any) -> None:
        means = [self.mean(key) for key in keys]
        value, half_width = np.array([(mean.value, mean.half_width) for mean in means]).T
        axes.plot(x, value, **style)
        band = (value - half_width, value + half_width)
        axes.fill_between(x, *band, color=style["color"], alpha=0.25, linewidth=0)


@contextmanager
def chart(
    stem: Path,
    study: Study,
    title: str,
    size_in: tuple[float, float],
    step: str = "beacon_power_dbm",
) -> Iterator[Chart]:
    """Saves `stem`.png and `stem`.csv. `step` names the column of each key's last part."""
    with picture(stem.with_suffix(".png"), *size_in) as figure:
        drawing = Chart(figure, study)
        yield drawing
        draws = next(iter(drawing.drawn.values())).count
        figure.suptitle(title)
        note = f"Means of {draws:,} draws, in bands of 95 % confidence (often thinner than a line)"
        figure.supxlabel(note, fontsize=8.5, color="#555555")
    header = ["quantity", "series", "users", step, "mean", "ci95_half_width", "draws"]
    rows = [(*key, mean.value, mean.half_width, mean.count) for key, mean in drawing.drawn.items()]
    write_csv(stem.with_suffix(".csv"), header, rows)
