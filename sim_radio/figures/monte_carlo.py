"""The Monte Carlo study of the paper's Section VI. Every scheme and power sees the same draws."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import scheduler
from scheduler.errors import InputError
from scheduler.model.schemes import PAPER_SCHEMES
from sim_radio.channel.model import ChannelModel, Gains, draw_gains
from sim_radio.experiment.processes import run_tasks

POWERS_DBM = tuple(range(0, 41, 5))
USERS_AT_EVERY_POWER = (2, 3, 4)
USER_COUNTS = tuple(range(2, 9))
REFERENCE_POWER_DBM = 20  # of the sweep over users, and of the greedy algorithm's figure
GREEDY_USER_COUNTS = (3, 4, 5, 6)
TIE_RULES = ("paper", "prices")
MOST_ITERATIONS = 30

_BATCH_DRAWS = 2000
_GREEDY_BATCH_DRAWS = 250
_SHORTFALL = 1e-6  # relative: beyond the linear programme's tolerance
_NORMAL_95 = 1.959964


class Key(NamedTuple):
    quantity: str
    series: str  # a scheme, or a tie rule
    users: int
    step: int  # the beacon's power in dBm, or an iteration


@dataclass(frozen=True)
class Mean:
    """A sample's mean, in a form that can be merged with another sample's."""

    count: int
    value: float
    squared_deviations: float

    @classmethod
    def of(cls, sample: Gains) -> "Mean":
        return cls(len(sample), float(sample.mean()), float(sample.var()) * len(sample))

    def merged(self, other: "Mean") -> "Mean":
        count, step = self.count + other.count, other.value - self.value
        between = step**2 * self.count * other.count / count
        deviations = self.squared_deviations + other.squared_deviations + between
        return Mean(count, self.value + step * other.count / count, deviations)

    @property
    def half_width(self) -> float:
        """Of the 95 % confidence interval, by the normal approximation."""
        return _NORMAL_95 * math.sqrt(self.squared_deviations / (self.count - 1) / self.count)


Study = dict[Key, Mean]


class Task(NamedTuple):
    """A piece that any process can run. It has its own random stream, so any gives the same."""

    measure: Callable[[Gains], Study]
    users: int
    draws: int
    seed: tuple[int, ...]

    def run(self) -> Study:
        rng = np.random.default_rng(self.seed)
        return self.measure(draw_gains(ChannelModel(users=self.users), rng, self.draws))


def tasks(draws: int, seed: int) -> Iterator[Task]:
    greedy_draws = min(draws, max(100, draws // 20))  # fewer, since each solves linear programmes
    parts = (
        (measure_schemes, draws, _BATCH_DRAWS, USER_COUNTS),
        (measure_greedy, greedy_draws, _GREEDY_BATCH_DRAWS, GREEDY_USER_COUNTS),
    )
    for stream, (measure, total, size, user_counts) in enumerate(parts):
        for start in range(0, total, size):
            for users in user_counts:
                yield Task(measure, users, min(size, total - start), (seed, stream, users, start))


def run_study(
    tasks: Sequence[Task], jobs: int, on_done: Callable[[], None] = lambda: None
) -> Study:
    """Merges the pieces in the order of `tasks`, so that rounding does not depend on `jobs`."""
    study: Study = {}
    unmerged, early = deque(tasks), {}
    with closing(run_tasks(Task.run, tasks, min(jobs, len(tasks)))) as results:
        for task, piece in results:
            if isinstance(piece, InputError):
                raise piece
            early[task] = piece
            while unmerged and unmerged[0] in early:
                for key, mean in early.pop(unmerged.popleft()).items():
                    study[key] = study[key].merged(mean) if key in study else mean
            on_done()
    return study


def measure_schemes(gains: Gains) -> Study:
    users, study = gains.shape[1], {}
    for power_dbm in POWERS_DBM if users in USERS_AT_EVERY_POWER else [REFERENCE_POWER_DBM]:
        power_w = 10 ** (power_dbm / 10) / 1000
        for scheme in PAPER_SCHEMES:
            batch = scheduler.solve_batch(gain=gains, scheme=scheme, beacon_power_dbm=power_dbm)
            total = batch.rate_bps_hz.sum(axis=1)
            common = users * batch.min_rate_bps_hz
            samples = {
                "min_rate_bps_hz": batch.min_rate_bps_hz,
                "sum_rate_per_user_bps_hz": total / users,
                "harvest_fraction": batch.harvest_fraction,
                "energy_efficiency_bit_per_j_hz": common / (power_w * batch.harvest_fraction),
                "jain_index": total**2 / (users * (batch.rate_bps_hz**2).sum(axis=1)),
            }
            for quantity, sample in samples.items():
                study[Key(quantity, scheme, users, power_dbm)] = Mean.of(sample)
    return study


def measure_greedy(gains: Gains) -> Study:
    """A draw that has stopped keeps its last rate in all later iterations."""
    users = gains.shape[1]
    settings: dict[str, Any] = {"scheme": "sum-shared", "beacon_power_dbm": REFERENCE_POWER_DBM}
    optimum = scheduler.solve_batch(gain=gains, **settings).min_rate_bps_hz
    study = {Key("min_rate_bps_hz", "optimum", users, 0): Mean.of(optimum)}
    for rule in TIE_RULES:
        rates = np.empty((MOST_ITERATIONS + 1, len(gains)))
        for draw, gain in enumerate(gains):
            iterates = scheduler.greedy_iterates(
                tie_rule=rule, gain=gain, max_iterations=MOST_ITERATIONS, **settings
            )
            rates[:, draw] = iterates[-1].min_rate_bps_hz
            rates[: len(iterates), draw] = [iterate.min_rate_bps_hz for iterate in iterates]
        for iteration, rate in enumerate(rates):
            short = (rate < optimum * (1 - _SHORTFALL)).astype(np.float64)
            study[Key("min_rate_bps_hz", rule, users, iteration)] = Mean.of(rate)
            study[Key("share_short", rule, users, iteration)] = Mean.of(short)
    return study
