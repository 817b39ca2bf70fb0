"""A daemon's status message as text for people. Every line is safe to print."""

import unicodedata
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from scheduler.errors import printable
from scheduler.model.settings import DEFAULTS
from scheduler.wire.protocol import ERROR_CODES, Message

_NAME_WIDTH = 14
_FRAME_WIDTH = 8
_WIDTH, _LABEL_WIDTH = 80, 11
_MAIN_SETTINGS = ("scheme", "method", "beacon_power_dbm", "noise_dbm")
_SILENT_S = 2.0
_BARS = "▁▂▃▄▅▆▇█"
_ROW = "{} {:>8} {:<12} {:>5} {:>6} {:>6} {:>7} {:>5} {:>8}"  # fits 80 columns
_HEADINGS = ("frame", "scheme", "users", "T", "min", "sum", "slots", "latency")
_RATE_HEADING = f"{'rate, bit/s/Hz':>65}{'median':>15}"  # over min and sum; over latency


def duration(seconds: float) -> str:
    if seconds < 1e-3:
        return f"{seconds * 1e6:.0f} us"
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.1f} s"


def cell_name(name: object, width: int = _NAME_WIDTH) -> str:
    text = "(no cell)" if name is None else printable(str(name))
    text = shorten(text, width)
    return text + " " * (width - _columns(text))


def shorten(text: str, columns: int) -> str:
    """At most that wide on a terminal."""
    if _columns(text) <= columns:
        return text
    text = text[:columns]
    while text and _columns(text) > columns - 3:
        text = text[:-1]
    return text + "..."


def _columns(text: str) -> int:
    spacing = (character for character in text if not unicodedata.combining(character))
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in spacing)


def summary_lines(status: Message, endpoint: str) -> list[str]:
    counters = status["counters"]
    kernels = "compiled" if status["compiled"] else "not compiled"
    uptime = timedelta(seconds=int(status["uptime_s"]))
    others = [name for name in counters if name not in ("schedules", *ERROR_CODES)]
    errors = {code: counters[code] for code in ERROR_CODES if counters[code]}
    lines = [
        f"wpnoma {status['version']} ({kernels}) at {endpoint}, pid {status['pid']}, up {uptime}",
        f"schedules  {counters['schedules']}",
        *_labelled("errors", _pairs(errors)),
        *_labelled("events", _pairs({name: counters[name] for name in others if counters[name]})),
        *_labelled("latency", _latency(status["latency_s"])),
    ]
    return [printable(line) for line in lines]


def _labelled(label: str, items: list[str]) -> list[str]:
    """A list that fits the width, and is broken only between its items."""
    first, *others = [printable(item) for item in items] or ["none"]
    lines = [label.ljust(_LABEL_WIDTH) + first]
    for item in others:
        if _columns(f"{lines[-1]}, {item},") <= _WIDTH:
            lines[-1] += f", {item}"
        else:
            lines[-1] += ","
            lines.append(" " * _LABEL_WIDTH + item)
    return lines


def _pairs(values: Mapping[str, Any]) -> list[str]:
    return [f"{name} {_brief(value)}" for name, value in values.items()]


def _brief(value: object) -> str:
    if isinstance(value, list):
        return f"[{' '.join(map(_brief, value))}]" if len(value) <= 8 else f"({len(value)} values)"
    if isinstance(value, dict):
        return "(table)"
    return "off" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def _latency(latency_s: Message) -> list[str]:
    if latency_s["max"] is None:
        return ["no schedule yet"]
    names = {"p50": "p50", "p99": "p99", "p999": "p99.9", "max": "worst"}
    *usual, worst = [f"{label} {duration(latency_s[key])}" for key, label in names.items()]
    cell, frame = latency_s["max_cell"], latency_s["max_frame"]
    place = _pairs({} if cell is None else {"cell": cell_name(cell).rstrip()})
    place += _pairs({} if frame is None else {"frame": frame})
    return [*usual, f"{worst} ({', '.join(place)})" if place else worst]


def settings_lines(status: Message) -> list[str]:
    """The main settings, any other that is not at its default, and how each cell differs."""
    general, defaults = status["settings"], DEFAULTS.to_wire()
    shown = {k: v for k, v in general.items() if k in _MAIN_SETTINGS or v != defaults.get(k)}
    lines = _labelled("settings", [*_pairs(shown), "others at their defaults"])
    for name, settings in status["cell_settings"].items():
        keys = [key for key in {**general, **settings} if settings.get(key) != general.get(key)]
        first, *others = _pairs({key: settings.get(key) for key in keys}) or ["the same"]
        lines += _labelled("", [f"cell {name}: {first}", *others])
    return lines


def cell_lines(status: Message, with_users: bool = False) -> list[str]:
    """A table of each cell's last schedule; rates in bit/s/Hz, latency as a recent median."""
    cells = sorted((c for c in status["cells"] if "last" in c), key=lambda c: c["cell"] or "")
    lines = [_RATE_HEADING, _ROW.format(cell_name("cell"), *_HEADINGS)] if cells else []
    for cell in cells:
        lines.append(_cell_row(cell))
        if with_users:
            lines += _user_lines(cell["last"])
    return [printable(line) for line in lines]


def _cell_row(cell: Message) -> str:
    last = cell["last"]
    frame = "-" if last["frame"] is None else str(last["frame"])
    silent = cell["age_s"] >= _SILENT_S
    row = _ROW.format(
        cell_name(cell["cell"]),
        frame if len(frame) <= _FRAME_WIDTH else ".." + frame[2 - _FRAME_WIDTH :],
        last["scheme"],
        last["user_count"],
        f"{last['transmit_fraction']:.4f}",
        f"{last['min_rate_bps_hz']:.3f}",
        f"{last['sum_rate_bps_hz']:.3f}",
        last["slot_count"],
        "silent" if silent else duration(cell["latency_s"]["p50"]),
    )
    return row + (f" for {cell['age_s']:.0f} s" if silent else "")


def _user_lines(last: Message) -> list[str]:
    rates = last["rate_bps_hz"]
    highest = max(rates, default=0.0) or 1.0
    bars = "".join(_BARS[round(7 * rate / highest)] if rate else "." for rate in rates)
    named = zip(last["users"], rates, strict=True)
    listed = "  ".join(f"{cell_name(user, 12).rstrip()}={rate:.3f}" for user, rate in named)
    shares = " ".join(f"{share:.0%}" for share in last["shares"])
    silence = "; the last is silence" if last.get("silent_fraction") else ""  # not in old daemons
    return [
        f"  rates  {bars}  {listed}",
        f"  slots  {f'{shares} of T' if shares else 'none'}{silence}",
    ]
