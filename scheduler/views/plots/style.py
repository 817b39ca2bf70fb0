"""The look that all pictures share. Nothing is told apart by colour alone."""

import importlib.util
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scheduler.errors import InputError, printable
from scheduler.files.text_files import FilePath
from scheduler.model.schemes import SCHEME_TABLE, Planner

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RATE_UNIT = "bit/s/Hz"

# Okabe and Ito's palette, less its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
LINES = ("-", "--", "-.", ":")

_PALETTE_ORDER = (
    "sum-shared",
    "equal-shared",
    "sum-tdma",
    "equal-tdma",
    "equal-fixed",
    "sum-fixed",
    "equal-hybrid",
    "sum-hybrid",
)
_PLANNER_LINES = {Planner.SHARED: "-", Planner.FIXED: "-.", Planner.TDMA: "--", Planner.HYBRID: ":"}
SCHEME_STYLES: dict[str, dict[str, Any]] = {
    scheme: {
        "color": (*COLOURS, "#777777")[place],
        "marker": MARKERS[place],
        "linestyle": _PLANNER_LINES[SCHEME_TABLE[scheme].planner],
    }
    for place, scheme in enumerate(_PALETTE_ORDER)
}

_FORMATS = (".png", ".svg", ".pdf")
_LONGEST_NAME = 28
_STYLE: dict[Any, Any] = {
    "font.size": 10.5,
    "axes.titlesize": 11,
    "figure.titlesize": 12,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e4e4e4",
    "legend.fontsize": 9.5,
    "legend.framealpha": 0.9,
    "legend.edgecolor": "none",
    "legend.handlelength": 2.8,
    "lines.linewidth": 1.6,
    "lines.markersize": 5,
    "savefig.dpi": 150,
    "text.usetex": False,
}


def scheme_label(scheme: str) -> str:
    return f"{scheme} ({SCHEME_TABLE[scheme].letter})"


def series_style(place: int) -> dict[str, Any]:
    return {"color": COLOURS[place % len(COLOURS)], "linestyle": LINES[place % len(LINES)]}


def inert(name: object) -> str:
    """A user's name that Matplotlib will neither parse as mathematics nor hide from a legend."""
    text = printable(str(name))
    if len(text) > _LONGEST_NAME:
        text = f"{text[: _LONGEST_NAME // 2]}…{text[1 - _LONGEST_NAME // 2 :]}"
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def require_matplotlib() -> None:
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError('plots need Matplotlib: run pip install ".[plot]" in the checkout')


def check_plot_path(path: FilePath) -> None:
    """Refuses, before any work is done, a picture that could not be saved."""
    require_matplotlib()
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a picture's name must end in one of {', '.join(_FORMATS)}")
    if not Path(path).parent.is_dir():
        raise InputError(f"{path}: there is no folder {Path(path).parent}")


@contextmanager
def picture(path: FilePath, width_in: float = 7, height_in: float = 4.3) -> Iterator["Figure"]:
    """A figure to draw on, saved at the end of the block. It needs no screen."""
    check_plot_path(path)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
        figure = Figure(figsize=(width_in, height_in), layout="constrained")
        yield figure
        image = io.BytesIO()
        figure.savefig(image, format=Path(path).suffix[1:].lower())
    Path(path).write_bytes(image.getvalue())
