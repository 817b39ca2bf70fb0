import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scheduler import InputError


def latest_readings(readings, window_ms, max_age_ms):
    """The rule, written out in whole milliseconds."""
    first_ms, last_ms = min(readings)[0], max(readings)[0]
    users = sorted({user for _, user in readings})
    frames = []
    for end_ms in range(first_ms + window_ms, last_ms + window_ms + 1, window_ms):
        fresh = sorted(key for key in readings if end_ms - max_age_ms <= key[0] < end_ms)
        latest = {user: readings[time_ms, user] for time_ms, user in fresh}
        frames.append([latest.get(user, np.nan) for user in users])
    return frames


@given(
    st.dictionaries(
        st.tuples(st.integers(0, 60).map(lambda step: 50 * step), st.sampled_from("xyz")),
        st.integers(-90, -30),
        min_size=1,
    ),
    st.sampled_from([100, 300, 700]),
    st.integers(1, 3),
    st.sampled_from([0, 1.7e9]),
)
def test_a_frame_takes_each_users_latest_reading(read, readings, window_ms, windows, start_s):
    rows = (f"{start_s + ms / 1000:.3f},{user},{gain}\n" for (ms, user), gain in readings.items())
    flags = f"--window-s {window_ms / 1000} --max-age-s {windows * window_ms / 1000}"
    trace = read("time_s,user,rssi\n" + "".join(rows), flags)
    expected = latest_readings(readings, window_ms, windows * window_ms)
    np.testing.assert_array_equal(trace.gain_db, expected)


def test_a_wide_traces_gaps_are_bridged_up_to_the_age_limit(read):
    trace = read("time_s,a,b\n0,-50,-60\n1,-51,\n2,-52,\n", "--window-s 1 --max-age-s 2")
    np.testing.assert_array_equal(trace.gain_db, [[-50, -60], [-51, -60], [-52, np.nan]])


def test_times_without_a_unit_are_not_taken_for_seconds_when_frames_would_be_empty(read):
    text = "time,user,rssi\n0,a,-50\n400,b,-60\n1000,a,-51\n1400,b,-61\n"
    with pytest.raises(InputError, match="--window-s"):
        read(text)
    with pytest.raises(InputError, match="--time-unit"):
        read(text, "--window-s 1")
    assert read(text, "--window-s 1 --time-unit ms").gain_db.tolist() == [[-50, -60], [-51, -61]]


def test_a_stray_time_is_refused_before_it_fills_the_memory(read):
    with pytest.raises(InputError, match="stray time"):
        read("time_s,user,rssi\n0,a,-50\n1700000000,b,-60\n", "--window-s 0.01")
