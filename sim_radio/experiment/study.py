"""A study: schemes against each other, at each point of a sweep and under each of several seeds."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, stdev
from typing import Any, NamedTuple

from scheduler.errors import InputError
from scheduler.model.report import read_report
from scheduler.model.schemes import PAPER_SCHEMES
from scheduler.model.settings import DEFAULTS, SCHEMES
from scheduler.model.values import MAX_USERS
from sim_radio.experiment.comparison import FIGURES, PACKET_FIGURES, Row, compared_row
from sim_radio.experiment.simulation import Simulation
from sim_radio.experiment.sweep import point_text
from sim_radio.traffic.delays import pooled

# A hybrid scheme with one layer takes the place of a TDMA scheme that refuses the settings.
_STAND_INS = {"sum-tdma": "sum-hybrid max_layers=1", "equal-tdma": "equal-hybrid max_layers=1"}


class Run(NamedTuple):
    """Indices. Runs are made in this order, so a study that is cut short covers every point."""

    seed: int
    point: int
    entry: int


class Point(NamedTuple):
    sweep: dict[str, Any]
    simulation: Simulation


@dataclass(frozen=True)
class Study:
    points: Sequence[Point]
    schemes: Sequence[str]  # built in, or "module:function"
    plannings: Sequence[str]
    seeds: int

    def check(self) -> None:
        """Refuses at once a point that would otherwise fail after an hour."""
        for sweep, simulation in self.points:
            try:
                users = min(len(simulation.channel().users), MAX_USERS)
                report = {**simulation.reported_settings(), "gain": [0.0] * users}
                if simulation.hardware.hybrid_only():  # then the scenario's own scheme may refuse
                    report["scheme"] = "equal-hybrid"
                read_report(report, DEFAULTS)
                if not simulation.scenario.traffic.is_full:
                    simulation.radio()
            except InputError as error:
                raise InputError(f"{point_text(sweep)}: {error}") if sweep else error from None
        if not self.run_count():
            raise InputError(f"{self.left_out()} No scheme is left; ask for a hybrid one")

    def entries(self, point: int) -> list[tuple[str, str]]:
        """The scheme and the planning of each row at a point."""
        return [
            (_STAND_INS[scheme] if refused else scheme, planning)
            for scheme, planning, refused in self._asked_for(point)
            if not refused or scheme in _STAND_INS
        ]

    def left_out(self) -> str:
        """Says which schemes refuse which settings; empty if none does."""
        refusals = [
            (scheme, name)
            for point in range(len(self.points))
            for scheme, _, refused in self._asked_for(point)
            for name in refused
        ]
        if not refusals:
            return ""
        schemes, names = (dict.fromkeys(column) for column in zip(*refusals, strict=True))
        text = f"Left out, as they cannot honour {' or '.join(names)}: {', '.join(schemes)}."
        has_tdma = not schemes.keys().isdisjoint(_STAND_INS)
        return text + " A row with max_layers=1 is TDMA." * has_tdma

    def _asked_for(self, point: int) -> Iterator[tuple[str, str, list[str]]]:
        """Each scheme and planning, and the settings that the scheme would be told and refuse."""
        (sweep, simulation), schemes = self.points[point], self.schemes
        if "scheme" in sweep:
            schemes = [sweep["scheme"], *(name for name in schemes if name not in SCHEMES)]
        for planning in self.plannings:
            told = [] if planning == "ideal" else simulation.hardware.hybrid_only()
            for scheme in schemes:
                yield scheme, planning, told if scheme in PAPER_SCHEMES else []

    def runs(self) -> Iterator[Run]:
        for seed in range(self.seeds):
            for point in range(len(self.points)):
                yield from (Run(seed, point, entry) for entry in range(len(self.entries(point))))

    def run_count(self) -> int:
        return self.seeds * sum(len(self.entries(point)) for point in range(len(self.points)))

    def measure(self, run: Run) -> Row:
        sweep, base = self.points[run.point]
        scheme, planning = self.entries(run.point)[run.entry]
        settings = {name: v for name, v in base.scenario.settings.items() if name != "scheme"}
        if scheme in _STAND_INS.values():
            scheme = scheme.split()[0]
            settings.update(scheme=scheme, max_layers=1)
        elif scheme in SCHEMES or "scheme" in sweep:
            settings["scheme"] = sweep.get("scheme", scheme)
        scenario = replace(base.scenario, seed=base.scenario.seed + run.seed, settings=settings)
        return compared_row(replace(base, scenario=scenario, planning=planning), scheme)

    def describe(self, run: Run) -> str:
        sweep, base = self.points[run.point]
        parts = [self.entries(run.point)[run.entry][0], point_text(sweep)]
        return ", ".join([*filter(None, parts), f"seed {base.scenario.seed + run.seed}"])

    def rows(self, done: dict[Run, Row]) -> list[Row]:
        """Means of what is done. A point's rows all have the same seeds, and so channels."""
        rows = []
        with_traffic = any(not base.scenario.traffic.is_full for _, base in self.points)
        keys = FIGURES + PACKET_FIGURES * with_traffic
        for point, (sweep, base) in enumerate(self.points):
            entries = list(enumerate(self.entries(point)))
            begun = [entry for entry, _ in entries if Run(0, point, entry) in done]
            seeds = [
                seed
                for seed in range(min(self.seeds, len(done)))
                if all(Run(seed, point, entry) in done for entry in begun)
            ]
            for entry, (scheme, planning) in entries:
                if entry in begun:
                    runs = [done[Run(seed, point, entry)] for seed in seeds]
                    numbers = [base.scenario.seed + seed for seed in seeds]
                    names = {"scheme": scheme, "planning": planning, "sweep": sweep}
                    rows.append({**names, "seeds": len(seeds), **_averaged(runs, numbers, keys)})
        return rows


def _averaged(runs: Sequence[Row], seeds: Sequence[int], keys: Sequence[str]) -> Row:
    by_seed = {key: [run.get(key) for run in runs] for key in keys}
    each_user = list(zip(*(run["rate_bps_hz"] for run in runs), strict=True))
    malformed = [
        f"seed {seed}, {run['first_malformed']}"
        for seed, run in zip(seeds, runs, strict=True)
        if run["first_malformed"]
    ]
    return {
        "frames": runs[0]["frames"],
        **{key: _mean(values) for key, values in by_seed.items()},
        "rate_bps_hz": [_mean(rates) for rates in each_user],
        "first_malformed": next(iter(malformed), None),
        "ci95": {
            **{key: half_width(values) for key, values in by_seed.items()},
            "rate_bps_hz": [half_width(rates) for rates in each_user],
        },
        "by_seed": {"seed": list(seeds), **by_seed},
        **({"delays": pooled(run["delays"] for run in runs)} if "delays" in runs[0] else {}),
    }


def _mean(values: Sequence[float | None]) -> float | None:
    """Of the seeds in which the figure is defined. One seed's count stays a whole number."""
    known = [value for value in values if value is not None]
    return fmean(known) if len(known) > 1 else next(iter(known), None)


def half_width(values: Sequence[float | None]) -> float | None:
    """Of the mean's 95 % interval: t(0.975, n - 1) s / sqrt(n). One value gives none."""
    known = [value for value in values if value is not None]
    if len(known) < 2:
        return None
    from scipy.special import stdtrit

    return float(stdtrit(len(known) - 1, 0.975)) * stdev(known) / math.sqrt(len(known))
