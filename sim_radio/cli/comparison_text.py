"""A comparison's rows as a table for people, and as CSV."""

from collections.abc import Sequence
from pathlib import Path

from hal.session.summary_text import PACKET_COLUMNS, Column, table
from scheduler.files.tables.writing import write_csv
from sim_radio.experiment.comparison import FIGURES, PACKET_FIGURES, Row
from sim_radio.experiment.sweep import value_text

_FIGURE_COLUMNS: tuple[Column, ...] = (
    ("min_rate_bps_hz", "minimum", "bit/s/Hz", "#.4g"),
    ("frame_min_rate_bps_hz", "frame min", "bit/s/Hz", "#.4g"),
    ("sum_rate_bps_hz", "sum", "bit/s/Hz", "#.4g"),
    ("jain_index", "Jain's", "index", ".3f"),
    ("harvest_fraction", "harvest", "time", ".1%"),
    ("bits_per_j_hz", "efficiency", "bit/J/Hz", "#.4g"),
    ("loss_rate", "slots", "lost", ".1%"),
    ("overdrawn_frames", "times", "overdrawn", ".0f"),
    ("malformed_frames", "frames", "malformed", ".0f"),
)
_LEGEND = """\
minimum: the worst user's mean rate. frame min: the mean of each frame's lowest rate.
efficiency: the sum rate over the beacon's mean power."""
_PACKET_LEGEND = """\
Delays count only delivered packets, so read them beside those dropped and those still queued.
age: the age of information. oldest: how long the oldest packet still queued had waited."""
_RIGHT = "s"  # any format puts text to the right


def comparison_table(rows: Sequence[Row], sign: str) -> str:
    """`sign` stands between a mean and its half-width."""
    swept = [name for name in rows[0]["sweep"] if name != "scheme"]
    columns: list[Column] = [(f"sweep.{name}", name, "", _RIGHT) for name in swept]
    columns.append(("scheme", "scheme", "", ""))
    if any(row["planning"] != "adapted" for row in rows):
        columns.append(("planning", "planning", "", ""))
    if len({row["seeds"] for row in rows}) > 1:
        columns.append(("seeds", "seeds", "", "d"))
    lines = [row | {f"sweep.{n}": value_text(row["sweep"][n]) for n in swept} for row in rows]

    def table_of(figures: Sequence[Column]) -> str:
        for key, _, _, spec in figures:
            for line, cell in zip(lines, _cells(rows, key, spec, sign), strict=True):
                line[key] = cell
        return table(columns + [(*column[:3], _RIGHT) for column in figures], lines)

    parts = [table_of(_telling_columns(rows)), _LEGEND]
    if "offered_packets" in rows[0]:
        parts += [table_of(PACKET_COLUMNS), _PACKET_LEGEND]
    return "\n\n".join(parts)


def write_comparison(path: Path, rows: Sequence[Row]) -> None:
    swept = [name for name in rows[0]["sweep"] if name not in ("scheme", "frames")]
    names = ("scheme", "planning", "seeds", "frames")
    figures = [key for key in (*FIGURES, *PACKET_FIGURES) if key in rows[0]]
    header = [*swept, *names, *(key + end for key in figures for end in ("", "_ci95"))]
    lines = [
        [
            *(_number_or_text(row["sweep"][name]) for name in swept),
            *(row[name] for name in names),
            *(value for key in figures for value in (row[key], row["ci95"][key])),
        ]
        for row in rows
    ]
    write_csv(path, header, lines)


def _number_or_text(value: object) -> object:
    return value if type(value) in (int, float) else value_text(value)


def _telling_columns(rows: Sequence[Row]) -> list[Column]:
    dull = set()
    if not any(row["loss_rate"] or row["overdrawn_frames"] for row in rows):
        dull |= {"loss_rate", "overdrawn_frames"}
    if not any(row["malformed_frames"] for row in rows):
        dull.add("malformed_frames")
    return [column for column in _FIGURE_COLUMNS if column[0] not in dull]


def _cells(rows: Sequence[Row], key: str, spec: str, sign: str) -> list[str]:
    """Each mean and its half-width, with the signs between them in line."""
    means = ["-" if row[key] is None else format(row[key], spec).rstrip(".") for row in rows]
    widths = [row["ci95"][key] for row in rows]
    tails = [
        "" if width is None else f" {sign} {_half_width_text(width, spec)}" for width in widths
    ]
    longest = max(map(len, tails))
    return [mean + tail.ljust(longest) for mean, tail in zip(means, tails, strict=True)]


def _half_width_text(width: float, spec: str) -> str:
    if spec.endswith("g"):
        return f"{width:.0f}" if width >= 10 or not width else f"{width:#.2g}".rstrip(".")
    return format(width, spec)
