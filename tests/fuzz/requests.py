"""The daemon's request path: any bytes get a schedule that verifies, or a clear error."""

import math

import msgpack

from scheduler import verify
from scheduler.model.settings import SCHEMES
from scheduler.service.config import CellSettings
from scheduler.service.handler import Handler
from scheduler.service.stats import Stats
from scheduler.wire.protocol import ERROR_CODES

CURVE = {"input_dbm": [-30.0, -10.0, 10.0], "output_w": [0.0, 3e-5, 5e-3]}
LOGISTIC = {"max_output_w": 0.02, "steepness_per_w": 150.0, "midpoint_w": 0.014}
SEEDS = [
    {"cell": "lab", "frame": 1, "users": ["a", 2, "c"], "weight": [1.0, 2.0, 0.5]},
    {"uplink_gain": [1e-6, 0.0, 2e-6], "transmit_fraction": 0.5, "method": "exhaustive"},
    {"beacon_power_dbm": 30.0, "noise_dbm": -114.0, "method": "direct", "max_iterations": 3},
    {"harvester_curve": CURVE, "sensitivity_dbm": [-30.0, None, -20.0], "max_beacon_duty": 0.5},
    {"harvester_curve": LOGISTIC, "circuit_power_w": 1e-6, "max_tx_power_dbm": -20.0},
    {"spare_time": "silence", "max_beacon_duty": 0.1, "circuit_power_w": 1e-5},
    {"stored_energy_j": [0.0, 1e-6, 1e-3], "frame_s": 0.01, "harvested_power_w": 1e-6},
    {"mcs_table": "64qam", "mcs_gap_db": 3.0, "margin_db": 2.0, "sic_residual": 0.01},
    {"mcs_table": {"sinr_db": [0.0, 10.0], "spectral_efficiency": [0.5, 2.0], "mcs": [1, 2]}},
    {"frame_samples": 1000, "pilot_samples": 64, "guard_samples": 8, "min_slot_samples": 16},
    {"demand_bps_hz": [0.1, 0.0, 0.2], "charge_fraction": 0.1},
    {"demand_bps_hz": [0.0, 0.0, 0.1], "pilot_energy_j": 1e-8, "frame_s": 0.01},
    {"demand_bps_hz": [None, 1.0, math.inf], "guaranteed_bps_hz": [2.0, None, 0.5]},
]
EDGES = [None, 0, 1, 2, -0.0, 5e-324, 1e-300, 1e-9, 1 - 1e-9, 60, 100, -100, -250, -3000, 1e9]

stats = Stats()
handler = Handler(CellSettings(), lambda: {"v": 1, "type": "status", **stats.to_wire()})


def check(payload):
    answer = handler.answer(payload)
    reply, packed = answer.message(), answer.packed
    stats.count(answer, 0.0)
    assert msgpack.unpackb(packed) == reply  # which a NaN would fail
    assert msgpack.packb(reply) == packed
    if reply["type"] == "error":
        assert reply["code"] in ERROR_CODES and reply["code"] != "internal", reply
        assert reply["message"].isprintable() and len(reply["message"]) < 2000, reply
    elif reply["type"] == "schedule":
        verdict = verify(reply, **msgpack.unpackb(payload))
        assert verdict, verdict.problems


def nudge(value, chance):
    """A value of the same shape, at another scale or at an edge."""
    if isinstance(value, list):
        return [nudge(entry, chance) if chance.random() < 0.6 else entry for entry in value]
    if isinstance(value, dict):
        return dict(zip(value, nudge(list(value.values()), chance), strict=True))
    if type(value) not in (int, float) or chance.random() < 0.2:
        return chance.choice(EDGES)
    scaled = value * chance.choice([1 + 1e-15, 1.01, 0.5, 2, 0.1, 10, 1e-6, 1e6])
    return int(scaled) % 2**63 if type(value) is int else scaled


def mutate(payload, chance):
    """Changing bytes seldom leaves a valid report, so this changes its values instead."""
    try:
        report = dict(msgpack.unpackb(payload))
    except Exception:
        return None
    if not report:
        return None
    if chance.random() < 0.3:
        report |= chance.choice([*SEEDS, *({"scheme": scheme} for scheme in SCHEMES)])
    else:
        key = chance.choice(list(report))
        report[key] = nudge(report[key], chance)
    return msgpack.packb(report)


def seeds():
    for seed in SEEDS:
        for scheme in SCHEMES:
            report = {"v": 1, "type": "report", "gain_db": [-40.0, -41.0, -55.0], "scheme": scheme}
            yield msgpack.packb(report | seed)
