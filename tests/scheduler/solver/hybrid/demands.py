"""Random cells with demands and guarantees, and how near a schedule comes to HiGHS's optimum."""

import numpy as np

from scheduler import Schedule
from tests.scheduler.solver.hybrid.optimum import Programme, Report, random_cell

KINDS = ("demands", "guarantees", "too many guarantees", "all fit")


def cell_with_needs(seed: int, users: int, kind: str) -> tuple[Report, Programme] | None:
    """Needs are drawn around what the cell can carry. None if some user can send nothing."""
    report = random_cell(seed, users, capped=seed % 5 == 0)
    programme, rng = Programme(report), np.random.default_rng([seed, users, 3])
    if not programme.able.all():
        return None
    mix = 10 ** rng.uniform(-1, 0, users)
    full = mix * programme.factor(mix)
    if kind == "all fit":
        return report | {"demand_bps_hz": (full * rng.uniform(0.02, 0.98)).tolist()}, programme
    demand = np.where(rng.random(users) < 0.3, np.inf, full * 10 ** rng.uniform(-0.7, 0.5, users))
    demand[0] = max(demand[0], 1.5 * full[0])
    report["demand_bps_hz"] = demand.tolist()
    if kind != "demands":
        some = mix * (rng.random(users) < 0.5)
        some[-1] = mix[-1]
        part = rng.uniform(0.1, 0.9) if kind == "guarantees" else rng.uniform(1.05, 3)
        report["guaranteed_bps_hz"] = (some * programme.factor(some) * part).tolist()
    return report, programme


def nearness(schedule: Schedule, report: Report, programme: Programme) -> tuple[str, float]:
    """The goal that decides in this cell, and the schedule's part of its optimum."""
    rate, demand = np.array(schedule.rate_bps_hz), np.array(report["demand_bps_hz"])
    guaranteed = np.array(report.get("guaranteed_bps_hz", 0 * rate))
    kept = min((rate[guaranteed > 0] / guaranteed[guaranteed > 0]), default=1)
    if guaranteed.any() and (factor := programme.factor(guaranteed)) < 1:
        return "factor", kept / factor
    assert kept >= 1, "a guarantee that fits is broken"
    needs = np.maximum(demand, guaranteed)
    if np.isfinite(needs).all() and programme.factor(needs) > 1:
        if (rate < demand).any():
            return "rate", min(rate / demand)
        # Under a billionth of a frame, a beacon is no beacon.
        beacon = max(1 - schedule.transmit_fraction, 1e-9)
        return "beacon", max(programme.shortest_beacon(needs), 1e-9) / beacon
    if report["scheme"] == "sum-hybrid":
        total = programme.weight @ np.minimum(rate, demand)
        return "rate", total / programme.largest_sum(demand, guaranteed)
    best = programme.largest_t(demand, guaranteed)
    assert schedule.min_rate_bound_bps_hz >= best * (1 - 1e-6), "the bound is too low"
    return "rate", min((rate / programme.weight)[rate < demand]) / best
