import pytest

from scheduler import solve
from scheduler.model.advice import advice_on, may_need_advice

NEAR_FAR = {"gain_db": [-30.0, -31.0, -45.0], "users": ["a", "b", "far"]}
HOPELESS = {"gain_db": [-40.0, -41.0, -110.0], "users": ["a", "b", "far"]}


def advice(**report):
    schedule = solve(**report)
    gain = [10 ** (db / 10) for db in report["gain_db"]]
    found = advice_on(schedule, gain, report.get("demand_bps_hz"))
    assert not found or may_need_advice(schedule.min_rate_bps_hz, schedule.min_rate_bound_bps_hz)
    return found


def test_a_user_buried_by_the_default_scheme_is_named_with_the_cure():
    kind, text = advice(**NEAR_FAR, sic_residual=0.01)
    assert kind == "buried"
    assert "'far'" in text and "equal-hybrid" in text
    assert solve(**NEAR_FAR, sic_residual=0.01, scheme="equal-hybrid").min_rate_bps_hz > 1


@pytest.mark.parametrize("scheme", ["equal-shared", "equal-tdma", "equal-hybrid"])
def test_a_hopeless_user_is_named_with_the_cure(scheme):
    kind, text = advice(**HOPELESS, scheme=scheme)
    assert kind == "hopeless"
    assert "'far'" in text and "sensitivity_dbm" in text
    assert solve(**HOPELESS, scheme=scheme, sensitivity_dbm=-30).min_rate_bps_hz > 1


@pytest.mark.parametrize(("scheme", "demand"), [("equal-hybrid", 1), ("equal-tdma", 1e-20)])
def test_a_hopeless_user_with_data_is_named(scheme, demand):
    """The paper's schemes serve it beyond its demand."""
    assert advice(**HOPELESS, scheme=scheme, demand_bps_hz=[None, 1, demand]).kind == "hopeless"


@pytest.mark.parametrize(
    "report",
    [
        NEAR_FAR,
        HOPELESS,  # the sum rate does not suffer from it
        NEAR_FAR | {"sic_residual": 0.01, "scheme": "equal-hybrid"},
        {"gain_db": [-40.0, -40.5], "sic_residual": 0.01},
        {"gain_db": [-110.0, -111.0], "scheme": "equal-shared"},  # no one user is to blame
        {"gain_db": [-110.0], "scheme": "equal-shared"},
        NEAR_FAR | {"scheme": "equal-hybrid", "demand_bps_hz": [1e-4, 1e-4, 1e-4]},  # all it wants
        HOPELESS | {"scheme": "equal-hybrid", "demand_bps_hz": [None, None, 0]},
    ],
)
def test_other_cells_get_none(report):
    assert advice(**report) is None
