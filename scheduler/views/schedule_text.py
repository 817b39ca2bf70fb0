"""A schedule as text for people: each user's figures beside its part of the frame."""

import math
from collections.abc import Sequence

from scheduler.errors import printable
from scheduler.model.frame_spans import Span, frame_spans
from scheduler.model.report import Report
from scheduler.model.schedule import Schedule, Slot, wanting_more

_TIMELINE_COLUMNS = 48
_NAME_CHARACTERS = 24
_MOST_SLOTS = 12
_MOST_IN_ORDER = 8


def schedule_lines(schedule: Schedule, report: Report) -> list[str]:
    if not schedule.slots:
        cause = "can be served" if _has_data(report) else "has data"
        lines = [f"{schedule.scheme}: nobody {cause}, so the frame only harvests"]
        settings = report.settings
        if _has_data(report) and settings.max_beacon_duty and settings.spare_time == "fill":
            lines.append("users must fill all that the duty cap leaves; try --spare-time silence")
        return lines
    count = len(schedule.slots)
    heading = (
        f"{schedule.scheme} by {schedule.method}: harvest, then transmit for "
        f"T = {schedule.transmit_fraction:.5g} in {count} slot{'s' * (count > 1)}"
    )
    if not (last := schedule.slots[-1]).order:
        heading += f"; {last.share * schedule.transmit_fraction:.1%} of the frame is silence"
    users, slots = _user_lines(schedule, report), _slot_lines(schedule)
    return [heading, "", *users, "", *slots, "", *_total_lines(schedule, report)]


def _has_data(report: Report) -> bool:
    return report.demand is None or any(report.demand)


def _has_slot_powers(schedule: Schedule) -> bool:
    return any(slot.tx_power_w for slot in schedule.slots)


def _name(schedule: Schedule, user: int) -> str:
    text = printable(str(schedule.users[user]))
    return text if len(text) <= _NAME_CHARACTERS else f"{text[:10]}...{text[-11:]}"


def _decibels(ratio: float) -> str:
    return f"{10 * math.log10(ratio):.1f}" if ratio > 0 else "-"


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first and last columns to the left, and the numbers between them to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:-1], widths[1:]), row[-1]])
        for row in rows
    ]


def _user_lines(schedule: Schedule, report: Report) -> list[str]:
    harvest, spans = frame_spans(schedule, report)
    beacon_dbm = f"{report.settings.beacon_power_dbm:.1f}"
    power = "mean power" if _has_slot_powers(schedule) else "power"
    rows = [
        ["", "gain", power, "rate", "0" + "time".center(_TIMELINE_COLUMNS) + "1"],
        ["", "dB", "dBm", "bit/s/Hz", " a number is the place in the decoding order"],
        ["beacon", "", beacon_dbm, "", _track([(harvest, "")], "#")],
    ]
    for user, rate in enumerate(schedule.rate_bps_hz):
        bars = [
            (span, str(slot.order.index(user) + 1))
            for span, slot in zip(spans, schedule.slots, strict=True)
            if user in slot.order
        ]
        levels = _decibels(report.gain[user]), _decibels(schedule.tx_power_w[user] * 1e3)
        stated = "idle" if user in schedule.idle else f"{rate:#.4g}"
        rows.append([_name(schedule, user), *levels, stated, _track(bars, "=")])
    if not schedule.slots[-1].order:
        rows.append(["silence", "", "", "", _track([(spans[-1], "")], ".")])
    for name, rates, zero in (
        ("demand", report.demand, "0"),
        ("guaranteed", report.guaranteed, "-"),
    ):
        if rates is not None:
            words = [{0: zero, math.inf: "no end"}.get(rate, f"{rate:#.4g}") for rate in rates]
            for row, word in zip(rows, [name, "bit/s/Hz", "", *words, ""], strict=False):
                row.insert(-1, word)
    return _aligned(rows)


def _track(bars: Sequence[tuple[Span, str]], fill: str) -> str:
    """Every bar gets a column at least, and its label where that leaves room for a fill."""
    track = [" "] * _TIMELINE_COLUMNS
    for (start, length), label in bars:
        first = min(round(start * _TIMELINE_COLUMNS), _TIMELINE_COLUMNS - 1)
        width = max(round((start + length) * _TIMELINE_COLUMNS) - first, 1)
        track[first : first + width] = (label if len(label) < width else "").ljust(width, fill)
    return f"|{''.join(track)}|"


def _slot_lines(schedule: Schedule) -> list[str]:
    in_samples = schedule.harvest_samples is not None
    units = "bit/s/Hz at dBm" if _has_slot_powers(schedule) else "bit/s/Hz"
    rows = [["slot", "share", *["start", "samples"] * in_samples, f"decoding order ({units})"]]
    for number, slot in enumerate(schedule.slots[:_MOST_SLOTS], 1):
        samples = [str(slot.start), str(slot.samples)] * in_samples
        rows.append([str(number), f"{slot.share:#.4g}", *samples, _order(schedule, slot)])
    more = len(schedule.slots) - _MOST_SLOTS
    return _aligned(rows) + [f"and {more} more; --json has them all"] * (more > 0)


def _order(schedule: Schedule, slot: Slot) -> str:
    shown = []
    for place, user in enumerate(slot.order[:_MOST_IN_ORDER]):
        mcs = f", mcs {slot.mcs[place]}" if slot.mcs else ""
        power = f" at {_decibels(slot.tx_power_w[place] * 1e3)}" if slot.tx_power_w else ""
        load = f"{slot.spectral_efficiency[place]:.3g}"
        shown.append(f"{_name(schedule, user)} ({load}{power}{mcs})")
    more = len(slot.order) - _MOST_IN_ORDER
    return " > ".join(shown + [f"{more} more"] * (more > 0)) or "nobody"


def _total_lines(schedule: Schedule, report: Report) -> list[str]:
    if not _has_data(report):
        return ["nobody has data"]
    least, bound = schedule.min_rate_bps_hz, schedule.min_rate_bound_bps_hz
    proof = f"the bound at this T is {bound:#.5g}"
    if _has_slot_powers(schedule):
        proof = f"no schedule at any T can beat {bound:#.5g}"
        if report.settings.transmit_fraction is not None:
            proof = f"no schedule at this T can beat {bound:#.5g}"
    # With circuit power, other times on air give other bounds.
    elif least >= bound * (1 - 1e-6) and not report.settings.circuit_power_w:
        proof = "no schedule at this T does better"
    wanting = wanting_more(schedule, report.demand)
    if report.demand is not None and not wanting:
        unserved = any(report.demand[user] for user in schedule.idle)
        proof = "only idle users want more" if unserved else "every demand is met"
    elif len(wanting) < len(schedule.users) - len(schedule.idle):
        proof = f"it covers those who want more, and {proof}"
    label = "minimum rate" if set(report.weight) == {1.0} else "minimum rate / weight"
    return [
        f"{label}  {least:#.5g} bit/s/Hz; {proof}",
        f"{'sum rate':<{len(label)}}  {sum(schedule.rate_bps_hz):#.5g} bit/s/Hz",
    ]
