import numpy as np
import pytest

import scheduler
from scheduler import InputError
from scheduler.model.report import read_report
from scheduler.model.settings import DEFAULTS, SCHEMES
from scheduler.views.plots.frame import frame_spans, plot_frame
from scheduler.views.plots.region import region_outline
from scheduler.views.plots.style import SCHEME_STYLES, check_plot_path, picture

EXAMPLE_1 = {"gain": [2.4067e-6, 2.156e-6]}
HYBRID = EXAMPLE_1 | {"scheme": "equal-hybrid"}


def solved(keys):
    return scheduler.solve(**keys), read_report(dict(keys), DEFAULTS)


def test_the_regions_corners_are_the_two_decoding_orders():
    first, second = region_outline(*solved(EXAMPLE_1))
    corners = 0.795785 * np.array([[1.15353, 6.16872], [5.85624, 0.84106]])
    assert np.array([first[1:3], second[1:3]]) == pytest.approx(corners, abs=1e-4)


def test_the_timeline_is_the_beacon_and_then_the_slots():
    harvest, slots = frame_spans(*solved(EXAMPLE_1))
    assert harvest == pytest.approx((0, 1 - 0.795785), abs=1e-6)
    assert sorted(length / 0.795785 for _, length in slots) == pytest.approx(
        [0.46885, 0.53115], 1e-4
    )
    assert sum(slots[-1]) == pytest.approx(1)


def test_pilots_and_guards_are_gaps_in_the_timeline():
    samples = {"frame_samples": 1000, "pilot_samples": 100, "guard_samples": 10}
    harvest, slots = frame_spans(*solved(EXAMPLE_1 | samples))
    assert harvest[0] == 0.1
    assert slots[0][0] - sum(harvest) == pytest.approx(0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "texts"),
    [
        (EXAMPLE_1 | {"users": [r"$\frac$", "天线"]}, ["Shannon's limit", "天线", "decoded 2nd"]),
        (EXAMPLE_1, ["5.86 bit/s/Hz", "-39.3 dBm", "beacon at 30 dBm"]),  # 0.19 g (1 - T) / T W
        (
            EXAMPLE_1 | {"frame_samples": 99, "pilot_samples": 9, "guard_samples": 1},
            ["pilots", "guards"],
        ),
        ({"gain_db": [None, -50, -51], "scheme": "equal-tdma"}, ["idle"]),
        (HYBRID, ["Radiated power", "Shannon's limit"]),
        ({"gain_db": [None, -50, -51], "scheme": "sum-hybrid"}, ["Radiated power", "idle"]),
        ({"gain_db": [None, None]}, ["T = 0"]),
        (
            HYBRID | {"demand_bps_hz": [0.1, 0], "circuit_power_w": 1e-6},
            ["silence", "demand", "idle"],
        ),
        (HYBRID | {"demand_bps_hz": [0, 0]}, ["silence"]),
        (HYBRID | {"demand_bps_hz": [0.5, None], "guaranteed_bps_hz": [0, 1]}, ["guarantee"]),
    ],
)
@pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")
def test_a_frame_is_drawn_whatever_its_users(tmp_path, keys, texts):
    plot_frame(scheduler.solve(**keys), keys, tmp_path / "frame.svg")
    drawn = (tmp_path / "frame.svg").read_text(encoding="utf-8")
    assert all(text in drawn for text in texts)


def test_schemes_differ_in_more_than_colour():
    assert len({style["marker"] for style in SCHEME_STYLES.values()}) == len(SCHEMES)


def test_a_failed_drawing_leaves_the_old_picture(tmp_path):
    path = tmp_path / "old.png"
    path.write_bytes(b"old")
    with pytest.raises(ValueError, match="frac"), picture(path) as figure:
        figure.suptitle(r"$\frac$")
    assert path.read_bytes() == b"old"


@pytest.mark.parametrize(("name", "cause"), [("a.csv", "must end in"), ("no/a.png", "no folder")])
def test_a_picture_that_could_not_be_saved_is_refused_early(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_plot_path(tmp_path / name)
