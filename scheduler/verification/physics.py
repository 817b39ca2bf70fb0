"""Checks a schedule against the physics. It shares no arithmetic with the solver.

Everything here is in watts and is summed afresh, where the solver works in SNRs and running sums.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from scheduler.model.harvester import LogisticCurve, MeasuredCurve
from scheduler.model.keywords import shows_keywords
from scheduler.model.report import Report, read_report
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.schemes import PAPER_SCHEMES
from scheduler.model.settings import DEFAULTS
from scheduler.verification.shape import shape_problems

_TOLERANCE = 1e-9  # relative


@dataclass(frozen=True)
class Verdict:
    """True if radios could run the schedule; otherwise `problems` says why not."""

    problems: tuple[str, ...]

    def __bool__(self) -> bool:
        return not self.problems


@shows_keywords()
def verify(schedule: Schedule | Mapping[str, Any], **report: Any) -> Verdict:
    """Checks a schedule, or its wire message, against the report and settings that it is for.

    It checks that the schedule can be run and says what it does, not that it is the best.

    >>> import scheduler
    >>> schedule = scheduler.solve(gain_db=[-50, -60])
    >>> bool(scheduler.verify(schedule, gain_db=[-50, -60]))
    True
    >>> scheduler.verify(schedule, gain_db=[-50, -60], max_tx_power_dbm=-60).problems[0]
    'user 0 radiates ... W, above max_tx_power_dbm'
    """
    return verdict_on(schedule, read_report(report, DEFAULTS), any_ids="users" not in report)


def verdict_on(
    schedule: Schedule | Mapping[str, Any], checked: Report, any_ids: bool = False
) -> Verdict:
    """With `any_ids` the schedule may call its users what it likes."""
    if not isinstance(schedule, Schedule):
        try:
            schedule = Schedule.from_wire(schedule)
        except (KeyError, TypeError, AttributeError) as error:
            return Verdict((f"not a schedule message: {type(error).__name__} {error}",))
    if any_ids and isinstance(schedule.users, list):
        checked.users[: len(schedule.users)] = schedule.users[: len(checked.users)]
    problems = tuple(shape_problems(schedule, checked))
    if problems:
        return Verdict(problems)
    checks = (_energy_problems, _load_problems, _rate_problems, _silence_problems)
    return Verdict(tuple(problem for check in checks for problem in check(schedule, checked)))


def _own(report: Report, name: str, user: int) -> Any:
    value = getattr(report.settings, name)
    return value[user] if isinstance(value, tuple) else value


def _watts(power_dbm: float) -> float:
    return float(1e-3 * 10 ** (power_dbm / 10))


def _above(value: float, limit: float) -> bool:
    return value > limit * (1 + _TOLERANCE)


def _short(rate: float, wanted: float) -> bool:
    return rate < wanted * (1 - _TOLERANCE)


def _harvested_w(report: Report, user: int) -> float:
    if (measured_w := _own(report, "harvested_power_w", user)) is not None:
        return float(measured_w)
    # The benefit of the doubt, for a user exactly at a threshold.
    received_w = _watts(report.settings.beacon_power_dbm) * report.gain[user] * (1 + 2e-12)
    sensitivity_dbm = _own(report, "sensitivity_dbm", user)
    if sensitivity_dbm is not None and received_w < _watts(sensitivity_dbm):
        return 0.0
    curve = _own(report, "harvester_curve", user)
    if isinstance(curve, MeasuredCurve):
        return max(_between(curve, received_w), _between(curve, received_w * (1 - 4e-12)))
    if isinstance(curve, LogisticCurve):
        steep = curve.steepness_per_w
        # (sigmoid(a (P - b)) - sigmoid(-a b)) / sigmoid(a b), in logarithms to keep its digits.
        exponent = steep * (curve.midpoint_w - received_w)
        log_sigmoid = -max(exponent, 0) - math.log1p(math.exp(-abs(exponent)))
        return curve.max_output_w * math.exp(log_sigmoid) * -math.expm1(-steep * received_w)
    return float(_own(report, "harvest_efficiency", user) * received_w)


def _between(curve: MeasuredCurve, received_w: float) -> float:
    import numpy as np

    inputs_w = [_watts(level_dbm) for level_dbm in curve.input_dbm]
    return float(np.interp(received_w, inputs_w, curve.output_w, left=0.0))


def _beacon_time(schedule: Schedule, report: Report) -> float:
    if report.settings.frame_samples is None or schedule.harvest_samples is None:
        return 1 - schedule.transmit_fraction
    return schedule.harvest_samples / report.settings.frame_samples


def _budget_w(report: Report, user: int, beacon_time: float) -> float:
    """What a user has harvested and stored, over the frame's length."""
    stored_j = float(_own(report, "stored_energy_j", user) or 0.0)
    return _harvested_w(report, user) * beacon_time + stored_j / (report.settings.frame_s or 1.0)


def _energy_problems(schedule: Schedule, report: Report) -> Iterator[str]:
    settings, beacon_time = report.settings, _beacon_time(schedule, report)
    duty = settings.max_beacon_duty
    if duty is not None and schedule.slots and _above(beacon_time, duty):
        yield f"the beacon is on for {beacon_time:.6g} of the frame, above max_beacon_duty"
    # Each user's slots, as a part of the frame and a power.
    bursts: list[list[tuple[float, float]]] = [[] for _ in report.users]
    for slot in schedule.slots:
        for user, power_w in zip(slot.order, schedule.powers_w(slot), strict=True):
            bursts[user].append((slot.share * schedule.transmit_fraction, power_w))
    for user, own in enumerate(bursts):
        airtime = math.fsum(time for time, _ in own)
        # These are all energies over the frame's length.
        radiated_w = math.fsum(time * power_w for time, power_w in own)
        if not math.isclose(radiated_w, airtime * schedule.tx_power_w[user], rel_tol=_TOLERANCE):
            yield f"user {user}'s tx_power_w is not the mean of its slots' powers"
        spent_w = radiated_w / _own(report, "amplifier_efficiency", user)
        spent_w += airtime * _own(report, "circuit_power_w", user)
        power_w = max([schedule.tx_power_w[user], *(power_w for _, power_w in own)])
        budget_w = _budget_w(report, user, beacon_time)
        if own:
            spent_w += _own(report, "pilot_energy_j", user) / (settings.frame_s or 1.0)
        if _above(spent_w, budget_w):
            yield f"user {user} overdraws: it spends {spent_w:.6g} W of {budget_w:.6g} W a frame"
        cap_dbm = _own(report, "max_tx_power_dbm", user)
        if cap_dbm is not None and _above(power_w, _watts(cap_dbm)):
            yield f"user {user} radiates {power_w:.6g} W, above max_tx_power_dbm"
        yield from _step_problems(report, user, {power_w for _, power_w in own})


def _step_problems(report: Report, user: int, powers_w: set[float]) -> Iterator[str]:
    least_dbm = _own(report, "min_tx_power_dbm", user)
    step_db = _own(report, "tx_power_step_db", user)
    for power_w in sorted(powers_w) if least_dbm is not None else ():
        if _above(_watts(least_dbm), power_w):
            yield f"user {user} radiates {power_w:.6g} W, below min_tx_power_dbm"
        elif step_db is not None:
            off_db = math.remainder(10 * math.log10(power_w) + 30 - least_dbm, step_db)
            if _above(10 ** (abs(off_db) / 10), 1):
                yield f"user {user} radiates {power_w:.6g} W, between steps of tx_power_step_db"


def _sinrs(schedule: Schedule, report: Report, slot: Slot) -> list[float]:
    """Each user's SINR after its margin, in the slot's order."""
    sent_w = zip(slot.order, schedule.powers_w(slot), strict=True)
    heard_w = [power_w * report.uplink_gain[user] for user, power_w in sent_w]
    left_w = [
        power_w * _own(report, "sic_residual", user)
        for user, power_w in zip(slot.order, heard_w, strict=True)
    ]
    noise_w = _watts(report.settings.noise_dbm)
    return [
        heard_w[place]
        / (noise_w + sum(left_w[:place]) + sum(heard_w[place + 1 :]))
        / 10 ** (_own(report, "margin_db", user) / 10)
        for place, user in enumerate(slot.order)
    ]


def _load_problems(schedule: Schedule, report: Report) -> Iterator[str]:
    ladder = report.settings.mcs_ladder()
    for index, slot in enumerate(schedule.slots):
        for place, sinr in enumerate(_sinrs(schedule, report, slot)):
            who, load = f"slot {index}: user {slot.order[place]}", slot.spectral_efficiency[place]
            capacity = math.log1p(sinr) / math.log(2)
            if _above(load, capacity):
                yield f"{who} sends {load:.6g} bit/s/Hz, but its SINR carries {capacity:.6g}"
            if ladder is None or slot.mcs is None:
                continue
            max_mcs = _own(report, "max_mcs", slot.order[place])
            if max_mcs is not None and slot.mcs[place] > max_mcs:
                yield f"{who} has mcs {slot.mcs[place]}, above max_mcs"
            row = ladder.rows.get(slot.mcs[place])
            if row is None or not math.isclose(load, row.spectral_efficiency, rel_tol=_TOLERANCE):
                yield f"{who}: mcs_table has no mcs {slot.mcs[place]} of {load:.6g} bit/s/Hz"
            elif _above(10 ** (row.sinr_db / 10), sinr):
                yield f"{who} is below the {row.sinr_db:.2f} dB that mcs {row.mcs} needs"


def _rate_problems(schedule: Schedule, report: Report) -> Iterator[str]:
    rates = [0.0] * len(report.users)
    for slot in schedule.slots:
        for user, load in zip(slot.order, slot.spectral_efficiency, strict=True):
            rates[user] += schedule.transmit_fraction * slot.share * load
    for user, (stated, rate) in enumerate(zip(schedule.rate_bps_hz, rates, strict=True)):
        if not math.isclose(stated, rate, rel_tol=_TOLERANCE):
            yield f"user {user} is said to get {stated:.6g} bit/s/Hz, but its slots give {rate:.6g}"
    served = wanting = set(range(len(rates))) - set(schedule.idle)
    if report.demand is not None and schedule.scheme not in PAPER_SCHEMES:
        wanting = {u for u in served if _short(schedule.rate_bps_hz[u], report.demand[u])}
    least = min((rates[user] / report.weight[user] for user in wanting or served), default=0.0)
    if not math.isclose(schedule.min_rate_bps_hz, least, rel_tol=_TOLERANCE):
        yield f"min_rate_bps_hz is {schedule.min_rate_bps_hz:.6g}, but the slots give {least:.6g}"
    if _above(least, schedule.min_rate_bound_bps_hz):
        yield "min_rate_bound_bps_hz is below the minimum rate, so it is no bound"
    if served and not wanting and _above(schedule.min_rate_bound_bps_hz, least):
        yield "every demand is met, so min_rate_bound_bps_hz must be the minimum rate"


def _silence_problems(schedule: Schedule, report: Report) -> Iterator[str]:
    """A beacon rests only when nobody needs it. In a full frame only a solver knows what fits."""
    settings, beacon_time = report.settings, _beacon_time(schedule, report)
    silence = schedule.transmit_fraction * sum(s.share for s in schedule.slots if not s.order)
    sample = 1 / settings.frame_samples if settings.frame_samples else 0.0
    slack = sample + _TOLERANCE
    longest = beacon_time + silence - settings.min_slot_samples * sample
    longest = min(longest, settings.max_beacon_duty or 1.0)
    if settings.transmit_fraction is not None or longest <= beacon_time + slack:
        return
    rests = f"the beacon rests after {beacon_time:.6g} of the frame"
    if report.charge_fraction > beacon_time + slack:
        yield f"{rests}, below charge_fraction"
    for user, rate in enumerate(schedule.rate_bps_hz):
        if report.demand is None or report.demand[user] > 0:
            if report.guaranteed is not None and _short(rate, report.guaranteed[user]):
                yield f"{rests}, but user {user} gets {rate:.6g} bit/s/Hz, below its guarantee"
        elif report.gain[user] > 0 and report.uplink_gain[user] > 0:
            pilot_w = _own(report, "pilot_energy_j", user) / (settings.frame_s or 1.0)
            could_pay = _above(_budget_w(report, user, longest - slack), pilot_w)
            if could_pay and _above(pilot_w, _budget_w(report, user, beacon_time)):
                yield f"{rests}, but user {user} cannot pay for its pilot"
