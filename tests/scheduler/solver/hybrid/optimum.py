"""The hybrid schemes' true optimum: HiGHS over every order and every choice of loads or steps.

It works in watts, finds each slot's powers by solving their linear system, and uses none of the
solver's code. Harvesters are linear, and time is continuous.
"""

from collections.abc import Iterator
from itertools import pairwise, permutations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

Floats = NDArray[np.float64]
Report = dict[str, Any]


def table(loads: list[float], gap_db: float = 2.0) -> dict[str, list[float]]:
    sinr_db = 10 * np.log10(2 ** np.array(loads) - 1) + gap_db
    return {"sinr_db": sinr_db.tolist(), "spectral_efficiency": loads}


QPSK = table([0.23, 0.38, 0.6, 0.88, 1.18, 1.48, 1.66])
QAM = table([0.38, 0.88, 1.48, 2.16, 2.73, 3.6, 4.52, 5.55])


def _each(report: Report, name: str, default: float) -> Floats:
    return np.broadcast_to(np.array(report.get(name, default), float), len(report["gain_db"]))


def _all_slots(report: Report) -> Iterator[tuple[Floats, Floats]]:
    """For each order, the loads and drawn powers of its possible slots, as slots x users."""
    users = len(report["gain_db"])
    watts_per_snr = 10 ** ((report.get("noise_dbm", -114) - _each(report, "gain_db", 0)) / 10 - 3)
    choose = _for_all_steps if "tx_power_step_db" in report else _for_all_rows
    for size in range(1, min(report.get("max_layers", users), users) + 1):
        for order in map(list, permutations(range(users), size)):
            # What each place hears of each other: all of a later user, the residue of an earlier.
            heard = np.triu(np.ones((size, size)), 1)
            heard += np.tril(np.ones((size, size)), -1) * _each(report, "sic_residual", 0)[order]
            own_loads, snr = choose(report, order, heard, watts_per_snr[order])
            loads, drawn_w = np.zeros((2, len(snr), users))
            loads[:, order] = own_loads
            drawn_w[:, order] = (
                snr * (watts_per_snr / _each(report, "amplifier_efficiency", 0.38))[order]
            )
            drawn_w[:, order] += _each(report, "circuit_power_w", 0)[order]
            yield loads, drawn_w


def _for_all_rows(report: Report, order: list[int], heard: Floats, watts_per_snr: Floats) -> Any:
    """The loads and least SNRs of each possible choice of MCS rows."""
    rows, size = report["mcs_table"], len(order)
    chosen = np.array(list(product(range(len(rows["sinr_db"])), repeat=size)))
    chosen = chosen[(chosen <= _each(report, "max_mcs", np.inf)[order]).all(axis=1)]
    sinr = 10 ** ((np.array(rows["sinr_db"])[chosen] + _each(report, "margin_db", 0)[order]) / 10)
    floor = 10 ** (_each(report, "min_tx_power_dbm", -np.inf)[order] / 10 - 3) / watts_per_snr
    cap = 10 ** (_each(report, "max_tx_power_dbm", 200)[order] / 10 - 3) / watts_per_snr
    snr = np.linalg.solve(np.eye(size) - sinr[:, :, None] * heard, sinr[:, :, None])[..., 0]
    chosen, sinr, snr = (each[(snr > 0).all(axis=1)] for each in (chosen, sinr, snr))
    for _ in range(size + 1 if floor.any() else 0):  # a user is at its floor or at its threshold
        tight = sinr * (1 + np.maximum(snr, floor) @ heard.T) > floor
        system = np.eye(size) - (tight * sinr)[:, :, None] * heard
        snr = np.linalg.solve(system, np.where(tight, sinr, floor)[:, :, None])[..., 0]
    possible = (snr <= cap * (1 + 1e-12)).all(axis=1)
    return np.array(rows["spectral_efficiency"])[chosen[possible]], snr[possible]


def _for_all_steps(report: Report, order: list[int], heard: Floats, watts_per_snr: Floats) -> Any:
    """The loads and SNRs of each choice of power steps at which every user sends something."""
    names = ("min_tx_power_dbm", "max_tx_power_dbm", "tx_power_step_db")
    limits = zip(*(_each(report, name, np.nan)[order] for name in names), strict=True)
    steps_dbm = [np.arange(least, most + 1e-9, step) for least, most, step in limits]
    snr = 10 ** (np.array(list(product(*steps_dbm))) / 10 - 3) / watts_per_snr
    sinr = snr / (1 + snr @ heard.T) / 10 ** (_each(report, "margin_db", 0)[order] / 10)
    loads = np.log2(1 + sinr)
    if rows := report.get("mcs_table"):
        reached = np.searchsorted(10 ** (np.array(rows["sinr_db"]) / 10), sinr, side="right")
        reached = np.minimum(reached, _each(report, "max_mcs", 1000)[order].astype(int) + 1)
        loads = np.array([0, *rows["spectral_efficiency"]])[reached]
    return loads[loads.all(axis=1)], snr[loads.all(axis=1)]


class Programme:
    """The variables are each slot's time, the beacon's, and a rate for each user who can send."""

    def __init__(self, report: Report) -> None:
        loads, drawn_w = (np.concatenate(parts) for parts in zip(*_all_slots(report), strict=True))
        self.able = able = loads.any(axis=0)
        self.weight = _each(report, "weight", 1)[able]
        beacon_w = 10 ** (report.get("beacon_power_dbm", 30) / 10 - 3)
        harvest_w = _each(report, "harvest_efficiency", 0.5) * beacon_w
        harvest_w = harvest_w * 10 ** (_each(report, "gain_db", 0) / 10)
        spare_j = _each(report, "stored_energy_j", 0) - _each(report, "pilot_energy_j", 0)
        # Energy is counted in the beacon's time that would harvest it.
        self.spare = (spare_j / report.get("frame_s", 1) / harvest_w)[able]
        self.loads, self.drawn = loads.T[able], (drawn_w / harvest_w).T[able]
        self.beacon = (0, report.get("max_beacon_duty", 1))
        if "transmit_fraction" in report:
            self.beacon = (1 - report["transmit_fraction"],) * 2

    def _solve(self, costs: Floats, needs: Floats, least: Any, limits: Any, unit: float = 1) -> Any:
        """Minimises `costs` x (H, z), with z within `limits` and rates >= `least` + `needs` z."""
        (users, slots), more = self.loads.shape, needs.shape[1]
        energy = np.column_stack([self.drawn / unit, -np.ones(users), np.zeros((users, more))])
        rate = np.column_stack([-self.loads, np.zeros(users), needs])
        result = linprog(
            c=np.append(np.zeros(slots), costs),
            A_ub=np.vstack([energy, rate, np.append(np.ones(slots), [unit, *np.zeros(more)])]),
            b_ub=[*self.spare / unit, *-np.broadcast_to(least, users), 1],
            bounds=np.array([(0, np.inf)] * slots + [np.divide(self.beacon, unit), *limits]),
            options={
                "presolve": False,
                "primal_feasibility_tolerance": 1e-9,
                "dual_feasibility_tolerance": 1e-9,
                "time_limit": 60,
            },
        )
        assert result.status == 0, result.message
        return result.fun

    def factor(self, rates: Floats, least: Any = 0, most: float = np.inf) -> float:
        """The largest k at which all users get `least` + k `rates`."""
        return float(-self._solve(np.array([0, -1]), rates[:, None], least, [(0, most)]))

    def largest_t(self, demand: Floats, guaranteed: Floats) -> float:
        """Goes through the pieces on which every need is linear in t. The guarantees must fit."""
        points = np.unique([0, *demand / self.weight, *guaranteed / self.weight, np.inf])
        for low, high in pairwise(points):
            needs = np.maximum(guaranteed, np.minimum(demand, self.weight * low))
            rising = (guaranteed / self.weight <= low) & (demand / self.weight > low)
            if rising.any():
                more = self.factor(self.weight * rising, needs, high - low)
                if more < (high - low) * (1 - 1e-9):
                    return float(low + more)
        return np.inf

    def largest_sum(self, demand: Floats, guaranteed: Floats) -> float:
        limits = [(0, most) for most in np.maximum(demand - guaranteed, 0)]
        costs, each = np.append(0, -self.weight), np.eye(len(self.weight))
        beyond = -self._solve(costs, each, guaranteed, limits)
        return float(beyond + self.weight @ np.minimum(demand, guaranteed))

    def shortest_beacon(self, rates: Floats) -> float:
        """Counted in a unit near its own length, since it can be a billionth of the frame."""
        per_bit = (self.drawn / np.where(self.loads > 0, self.loads, np.nan)).T
        unit = max((np.nanmin(per_bit, axis=0) * rates).max(), -self.spare.min())
        return float(unit * self._solve(np.ones(1), np.zeros((len(rates), 0)), rates, [], unit))


def optimum(report: Report, summed: bool = False) -> float:
    """The smallest rate / weight of the users who can send at all, or the sum of weight x rate."""
    programme = Programme(report)
    if not (users := len(programme.weight)):
        return 0.0
    if summed:
        return programme.largest_sum(np.full(users, np.inf), np.zeros(users))
    return programme.factor(programme.weight)


def all_can_be_served(report: Report) -> bool:
    """In whole samples: tries every way to seat the users in shortest slots, on the lowest row.

    The cell has no store, pilot energy, duty cap or pinned T.
    """
    lowest = {key: values[:1] for key, values in report["mcs_table"].items()}
    slots = _all_slots(report | {"mcs_table": lowest})
    loads, drawn_w = (np.concatenate(parts) for parts in zip(*slots, strict=True))
    harvest_w = 0.5 * 10 ** (_each(report, "gain_db", 0) / 10)
    users = len(harvest_w)
    for count in range(1, users + 1):
        beacon = report["frame_samples"] - report["pilot_samples"]
        beacon -= count * (report["guard_samples"] + report["min_slot_samples"])
        paid = (drawn_w * report["min_slot_samples"] < harvest_w * beacon).all(axis=1)
        groups, served = set(((loads[paid] > 0) @ 2 ** np.arange(users)).tolist()), {0}
        for _ in range(count):
            served = {some | group for some in served for group in groups}
        if beacon >= report["min_harvest_samples"] and 2**users - 1 in served:
            return True
    return False


def random_cell(seed: int, users: int, capped: bool = False, most_rows: int = 8) -> Report:
    """Tables, distances, noise and hardware of many kinds; with `capped`, caps that bind."""
    rng = np.random.default_rng([seed, users, capped])

    def one_or_each(draw: Any) -> Any:
        return draw(users).tolist() if rng.random() < 0.4 else float(draw(1)[0])

    top_db, noise_dbm = [(-29, -104), (-50, -114), (-38, -90), (-45, -80)][rng.integers(4)]
    gain_db = top_db - rng.uniform(0, rng.choice([2, 8, 15]), users)
    rows = [QPSK, QAM, table(np.sort(rng.uniform(0.1, 6, 5)).tolist(), rng.uniform(0, 5))]
    report: Report = {"gain_db": gain_db.tolist(), "noise_dbm": noise_dbm, "frame_s": 0.01}
    chosen = rows[rng.integers(3)]
    step = -(-len(chosen["sinr_db"]) // most_rows)
    report["mcs_table"] = {key: values[::step] for key, values in chosen.items()}
    harvest_w = 0.5 * 10 ** (gain_db.min() / 10)
    extras = {
        "margin_db": one_or_each(lambda n: rng.uniform(0, 4, n)),
        "sic_residual": one_or_each(lambda n: 10 ** rng.uniform(-3.5, -1.5, n)),
        "circuit_power_w": one_or_each(lambda n: harvest_w * 10 ** rng.uniform(-1.5, 1, n)),
        "weight": rng.uniform(0.5, 2, users).tolist(),
        "stored_energy_j": one_or_each(lambda n: 0.01 * harvest_w * rng.uniform(0, 1, n)),
        "pilot_energy_j": 0.01 * harvest_w * rng.uniform(0, 0.05),
        "max_layers": int(rng.integers(1, users + 1)),
        str(rng.choice(["max_beacon_duty", "transmit_fraction"])): rng.uniform(0.1, 0.9),
    }
    chances = [0.8, 0.85, 0.3, 0.3, 0.2, 0.2, 0.15, 0.3]
    report |= {k: v for (k, v), p in zip(extras.items(), chances, strict=True) if rng.random() < p}
    if capped:  # from just above what the weakest user needs for the lowest row
        least_dbm = noise_dbm - gain_db.min() + report["mcs_table"]["sinr_db"][0] + 4
        report["max_tx_power_dbm"] = one_or_each(lambda n: least_dbm + rng.uniform(0, 20, n))
    return report


def stepped_cell(seed: int, users: int, powers: str) -> Report:
    """A `random_cell` whose radios have `powers`: "steps", "one", or any above a "floor".

    The least power gives the weakest user from 10 dB too little for the lowest row to 35 dB more.
    """
    report = random_cell(seed, users, most_rows=5 if powers == "floor" else 8)
    rng = np.random.default_rng([seed, users, 2])
    needed_dbm = report["noise_dbm"] - min(report["gain_db"]) + report["mcs_table"]["sinr_db"][0]
    least_dbm = needed_dbm + rng.uniform(5 if powers == "one" else -10, 35)
    least_dbm += rng.uniform(0, 6, users) * (rng.random() < 0.3)
    step_db = rng.choice([2, 2.5, 3, 4, 6])
    range_db = 0 if powers == "one" else step_db * rng.integers(2, 7) + rng.choice([0, 1])
    report["min_tx_power_dbm"] = least_dbm.tolist()
    report["max_tx_power_dbm"] = (least_dbm + range_db).tolist()
    if rng.random() < 0.25:
        report["max_mcs"] = rng.integers(0, len(report["mcs_table"]["sinr_db"]), users).tolist()
    if powers != "floor":
        report["tx_power_step_db"] = float(step_db)
        if rng.random() < 0.25:
            del report["mcs_table"]
            report.pop("max_mcs", None)
    return report
