"""From a checked report to its schedule message."""

from typing import Any

from scheduler.errors import InputError
from scheduler.model.report import Report
from scheduler.solver import schemes, silence
from scheduler.solver.core import cell as cells
from scheduler.solver.core import plan as plans
from scheduler.solver.core import rounding
from scheduler.solver.core.cell import Cell
from scheduler.solver.fraction import time_split

MAX_EXHAUSTIVE_USERS = 8


def schedule_message(report: Report) -> dict[str, Any]:
    rest = None if report.settings.plain else _rest_worth_trying(report)
    if rest is None:
        return _filled_frame(report)
    if report.settings.scheme != "sum-shared":
        filled, quiet = _filled_frame(report), _quiet_frame(report, rest)
        return quiet if _clearly_better(report, quiet, filled) else filled
    # It has the T of `sum-fixed`, and so it must make the same choice here.
    fixed = _in_fixed_order(report)
    if _clearly_better(fixed, _quiet_frame(fixed, _in_fixed_order(rest)), _filled_frame(fixed)):
        return _quiet_frame(report, rest)
    return _filled_frame(report)


def _rest_worth_trying(report: Report) -> Report | None:
    settings = report.settings
    if settings.spare_time != "silence" or settings.max_beacon_duty is None:
        return None
    if settings.transmit_fraction is not None:
        return None
    cell = load_cell(report)
    helps, users = time_split.silence_could_help(cell), cell.count
    cells.return_cell(cell)
    rest = silence.after_the_beacon(report) if helps else None
    if rest is not None and settings.frame_samples and settings.scheme == "equal-tdma":
        return rest if rounding.most_slots(rest.settings) >= users else None
    return rest


def _in_fixed_order(report: Report) -> Report:
    return report.with_settings(report.settings.updated({"scheme": "sum-fixed"}))


def _clearly_better(report: Report, fields: dict[str, Any], other: dict[str, Any]) -> bool:
    clearly = 1.0 + 1e-6
    if report.settings.scheme.startswith("sum-"):
        return bool(sum(fields["rate_bps_hz"]) > clearly * sum(other["rate_bps_hz"]))
    return _fairness(report, fields) > [clearly * rate for rate in _fairness(report, other)]


def _quiet_frame(report: Report, rest: Report) -> dict[str, Any]:
    return silence.whole_frame(report, _filled_frame(rest))


def _filled_frame(report: Report) -> dict[str, Any]:
    """The best schedule in which the beacon and the users' slots take the whole frame."""
    scheme, users = report.settings.scheme, len(report.users)
    cell = load_cell(report)
    if cell.count > MAX_EXHAUSTIVE_USERS and is_exhaustive(report):
        raise InputError(
            f"method exhaustive takes at most {MAX_EXHAUSTIVE_USERS} users, not {cell.count}; "
            "greedy and direct reach the same optimum",
            "too_large",
        )
    best = None
    for plan in schemes.candidates(cell, scheme):
        fields = plans.carry_out(cell, plan, users)
        if best is None or _fairness(report, fields) > _fairness(report, best):
            best = fields
    admitted = [cell.position[user] for user in range(cell.count)]
    cells.return_cell(cell)
    if best is None or not any(best["rate_bps_hz"]):
        best, admitted = _harvest_only(report), []

    message: dict[str, Any] = {"v": 1, "type": "schedule"}
    if report.cell is not None:
        message["cell"] = report.cell
    if report.frame is not None:
        message["frame"] = report.frame
    message["scheme"] = scheme
    message["users"] = report.users
    message["idle"] = [] if len(admitted) == users else sorted(set(range(users)) - set(admitted))
    message.update(best)
    return message


def load_cell(report: Report) -> Cell:
    cell = cells.borrow_cell(report.settings)
    for index in range(len(report.users)):
        cell.admit(index, report.gain[index], report.uplink_gain[index], report.weight[index])
    return cell


def is_exhaustive(report: Report) -> bool:
    return report.settings.method == "exhaustive" and report.settings.scheme.endswith("-shared")


def _fairness(report: Report, fields: dict[str, Any]) -> list[float]:
    """Compares plans by their smallest rate / weight, then by the next smallest, and so on."""
    rates = fields["rate_bps_hz"]
    return sorted([rates[index] / report.weight[index] for index in range(len(rates))])


def _harvest_only(report: Report) -> dict[str, Any]:
    fields = {
        "method": "direct",
        "transmit_fraction": 0.0,
        "tx_power_w": [0.0] * len(report.users),
        "rate_bps_hz": [0.0] * len(report.users),
        "min_rate_bps_hz": 0.0,
        "min_rate_bound_bps_hz": 0.0,
        "slots": [],
    }
    if report.settings.frame_samples is not None:
        fields["harvest_samples"] = report.settings.most_harvest_samples()
    return fields
