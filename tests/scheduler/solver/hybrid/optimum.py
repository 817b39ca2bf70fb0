"""The hybrid schemes' true optimum: HiGHS over every order and every choice of loads.

It works in watts, finds each slot's powers by solving their linear system, and uses none of the
solver's code. Harvesters are linear, and time is continuous.
"""

from collections.abc import Iterator
from itertools import permutations, product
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
    users, rows = len(report["gain_db"]), report["mcs_table"]
    gain = 10 ** (_each(report, "gain_db", 0) / 10)
    noise_w = 10 ** (report.get("noise_dbm", -114) / 10 - 3)
    cap_w = 10 ** (_each(report, "max_tx_power_dbm", 200) / 10 - 3)
    for size in range(1, min(report.get("max_layers", users), users) + 1):
        chosen = np.array(list(product(range(len(rows["sinr_db"])), repeat=size)))
        for order in map(list, permutations(range(users), size)):
            sinr_db = np.array(rows["sinr_db"])[chosen] + _each(report, "margin_db", 0)[order]
            sinr = 10 ** (sinr_db / 10)
            # What each place hears of each other: all of a later user, the residue of an earlier.
            heard = np.triu(np.ones((size, size)), 1)
            heard += np.tril(np.ones((size, size)), -1) * _each(report, "sic_residual", 0)[order]
            snr = np.linalg.solve(np.eye(size) - sinr[:, :, None] * heard, sinr[:, :, None])[..., 0]
            sent_w = snr * noise_w / gain[order]
            possible = ((snr > 0) & (sent_w <= cap_w[order])).all(axis=1)
            loads, drawn_w = np.zeros((2, possible.sum(), users))
            loads[:, order] = np.array(rows["spectral_efficiency"])[chosen[possible]]
            drawn_w[:, order] = (
                sent_w[possible] / _each(report, "amplifier_efficiency", 0.38)[order]
            )
            drawn_w[:, order] += _each(report, "circuit_power_w", 0)[order]
            yield loads, drawn_w


def optimum(report: Report, summed: bool = False) -> float:
    """The smallest rate / weight of the users who can send at all, or the sum of weight x rate."""
    loads, drawn_w = (np.concatenate(parts) for parts in zip(*_all_slots(report), strict=True))
    able, weight = loads.any(axis=0), _each(report, "weight", 1)
    if not able.any():
        return 0.0
    beacon_w = 10 ** (report.get("beacon_power_dbm", 30) / 10 - 3)
    harvest_w = _each(report, "harvest_efficiency", 0.5) * beacon_w
    harvest_w = harvest_w * 10 ** (_each(report, "gain_db", 0) / 10)
    spare_w = _each(report, "stored_energy_j", 0) - _each(report, "pilot_energy_j", 0)
    spare_w = spare_w / report.get("frame_s", 1)
    beacon = (0, report.get("max_beacon_duty", 1))
    if "transmit_fraction" in report:
        beacon = (1 - report["transmit_fraction"],) * 2
    # The variables are each slot's time, the beacon's and t.
    users, slots = len(weight), len(loads)
    energy = np.column_stack([drawn_w.T / harvest_w[:, None], -np.ones(users), np.zeros(users)])
    rate = np.column_stack([-loads.T, np.zeros(users), weight])
    result = linprog(
        c=-np.append(loads @ weight, [0, 0]) if summed else -np.append(np.zeros(slots), [0, 1]),
        A_ub=np.vstack([energy[able], rate[able], np.append(np.ones(slots), [1, 0])]),
        b_ub=[*(spare_w / harvest_w)[able], *np.zeros(able.sum()), 1],
        bounds=np.array([(0, np.inf)] * slots + [beacon, (0, np.inf)]),
        options={
            "presolve": False,
            "primal_feasibility_tolerance": 1e-9,
            "dual_feasibility_tolerance": 1e-9,
        },
    )
    assert result.status == 0, result.message
    return float(-result.fun)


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
