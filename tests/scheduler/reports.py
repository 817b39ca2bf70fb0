"""Reports for the tests: the paper's examples, and Hypothesis strategies for every setting."""

from hypothesis import assume
from hypothesis import strategies as st

from scheduler import InputError
from scheduler.model.report import read_report
from scheduler.model.settings import DEFAULTS, SCHEMES

# `sum-hybrid` maximises a weighted sum, and only nearly. Its smallest rate and plain sum are free.
EXACT_SCHEMES = [scheme for scheme in SCHEMES if scheme != "sum-hybrid"]

EXAMPLE_1 = {"gain": [2.4067e-6, 2.156e-6]}
EXAMPLE_2 = {"gain": [3.7808e-5, 3.5786e-7]}  # the paper prints 2.5786e-7, but uses this


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


@st.composite
def gains_db(draw, users, low_db=-150.0, high_db=0.0):
    """Equal, similar or far apart: each is hard in its own way."""
    spread_db = draw(st.sampled_from([0.0, 1e-9, 1.5, 10.0, high_db - low_db]))
    top_db = draw(st.floats(low_db + spread_db, high_db))
    below = st.floats(0, spread_db) | st.sampled_from([0.0, spread_db / 2])
    return [top_db - drop for drop in draw(st.lists(below, min_size=users, max_size=users))]


@st.composite
def ideal_reports(draw, most_users=8, pinned=True):
    users = draw(st.integers(1, most_users))
    report = {"gain_db": draw(gains_db(users))}
    if draw(st.booleans()):
        report["weight"] = draw(st.lists(decades(-2, 2), min_size=users, max_size=users))
    if draw(st.booleans()):
        report["uplink_gain_db"] = draw(gains_db(users))
    if users > 1 and draw(st.booleans()):
        report["gain_db"][draw(st.integers(0, users - 1))] = None
    if pinned and draw(st.integers(0, 3)) == 0:
        report["transmit_fraction"] = draw(st.floats(0.001, 0.999))
    return report


CURVE = {"input_dbm": [-22, -15, -5, 5], "output_w": [2e-7, 6e-6, 1.4e-4, 1.6e-3]}
LOGISTIC = {"max_output_w": 0.024, "steepness_per_w": 150.0, "midpoint_w": 0.014}
OWN_TABLE = {"sinr_db": [0.0, 6.0, 6.0, 15.0], "spectral_efficiency": [0.5, 1.0, 1.5, 4.0]}

ENERGY = {
    "harvest_efficiency": st.floats(0.05, 1),
    "amplifier_efficiency": st.floats(0.05, 1),
    "sensitivity_dbm": st.floats(-30, -10),
    "harvester_curve": st.sampled_from([CURVE, LOGISTIC]),
    "harvested_power_w": st.just(0.0) | decades(-8, -3),
    "stored_energy_j": st.just(0.0) | decades(-10, -5),
    "circuit_power_w": st.just(0.0) | decades(-8, -4),
    "max_tx_power_dbm": st.floats(-50, 0),
}
DECODING = {
    "margin_db": st.floats(0, 10),
    "sic_residual": st.just(0.0) | decades(-5, 0),
}


def _some_of(draw, choices, users):
    names = draw(st.lists(st.sampled_from(list(choices)), unique=True))
    return {
        name: draw(choices[name] | st.lists(choices[name], min_size=users, max_size=users))
        for name in names
    }


@st.composite
def energy_reports(draw, most_users=6):
    """A bench a few metres across, with any of the energy settings."""
    users = draw(st.integers(1, most_users))
    report = {
        "gain_db": draw(gains_db(users, -60.0, -30.0)),
        "beacon_power_dbm": draw(st.floats(25, 40)),
        "noise_dbm": draw(st.floats(-115, -80)),
        "frame_s": 0.01,
        **_some_of(draw, ENERGY, users),
    }
    if draw(st.booleans()):
        report["weight"] = draw(st.lists(decades(-1, 1), min_size=users, max_size=users))
    timing = draw(st.sampled_from([None, None, "max_beacon_duty", "transmit_fraction"]))
    if timing:
        report[timing] = draw(st.floats(0.05, 0.95))
    if draw(st.booleans()):
        report["spare_time"] = "silence"
    return report


@st.composite
def hardware_reports(draw, most_users=6):
    """Any of the energy, decoding and time settings, where they do not contradict each other."""
    report = draw(energy_reports(most_users))
    report |= _some_of(draw, DECODING, len(report["gain_db"]))
    if draw(st.integers(0, 3)) == 0:
        report["max_layers"] = draw(st.integers(1, 4))
    if draw(st.integers(0, 2)) == 0:
        report |= _some_of(draw, {"pilot_energy_j": decades(-11, -6)}, len(report["gain_db"]))
    if draw(st.booleans()):
        report["mcs_table"] = draw(st.sampled_from(["64qam", "low-se", OWN_TABLE]))
        report["mcs_gap_db"] = draw(st.floats(0, 6))
    if draw(st.booleans()):
        report["frame_samples"] = draw(st.sampled_from([600, 1001, 10_000, 10**7]))
        report["pilot_samples"] = draw(st.integers(0, 200))
        report["guard_samples"] = draw(st.integers(0, 16))
        report["min_slot_samples"] = draw(st.integers(1, 30))
        report["min_harvest_samples"] = draw(st.sampled_from([0, 0, 20, 100]))
        assume(report.get("transmit_fraction", 0.5) > 0.3)  # or TDMA's slots do not fit
        assume(report.get("transmit_fraction", 0.5) < 0.5 or report["frame_samples"] > 5000)
    try:
        read_report(report, DEFAULTS)
    except InputError:
        assume(False)
    return report


@st.composite
def stepped_reports(draw, most_users=6):
    """With the settings that only the hybrid schemes take, for all users or only for some."""
    report = draw(hardware_reports(most_users))
    users, caps_dbm = len(report["gain_db"]), report.get("max_tx_power_dbm")
    caps_dbm = caps_dbm if isinstance(caps_dbm, list) else [caps_dbm] * users
    ranges_db = [draw(st.sampled_from([None, 0, 7, 20, 45])) for _ in range(users)]
    report["min_tx_power_dbm"] = [
        None if range_db is None else (-5 if cap_dbm is None else cap_dbm) - range_db
        for cap_dbm, range_db in zip(caps_dbm, ranges_db, strict=True)
    ]
    if draw(st.booleans()):
        step_db = draw(st.sampled_from([0.25, 2.5, 4]))
        report["tx_power_step_db"] = [None if each is None else step_db for each in ranges_db]
    if isinstance(report.get("mcs_table"), str):
        report["max_mcs"] = [draw(st.none() | st.integers(0, 28)) for _ in range(users)]
    return report


def relabelled(report, random):
    order = random.sample(range(len(report["gain_db"])), len(report["gain_db"]))
    return {
        key: [value[user] for user in order] if isinstance(value, list) else value
        for key, value in report.items()
    }
