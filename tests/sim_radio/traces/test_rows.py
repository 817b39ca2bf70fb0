"""Which rows and columns belong to a trace: --where, overlaid runs, headings, and no times."""

import re

import numpy as np
import pytest

from scheduler import InputError
from tests.sim_radio.traces.samples import GAIN_DB, LONG, USERS, long, upside_down, wide
from tests.sim_radio.traces.test_arrays import saved


def two_series(heading, first, second, *, late_s=0.0, interleaved=False, is_wide=False):
    """The sample gains under the value `first`, and 20 dB less, `late_s` later, under `second`."""
    rows = []
    for value, delay_s, loss_db in ((first, 0, 0), (second, late_s, 20)):
        for frame, gains in enumerate((GAIN_DB - loss_db).round(2).tolist()):
            cells = [",".join(map(str, gains))] if is_wide else map("{},{}".format, USERS, gains)
            rows += [(frame / 2 + delay_s, f"{value},{cell}") for cell in cells]
    if interleaved:
        rows.sort(key=lambda row: row[0])
    header = f"time_s,{heading}," + ("a,b,c" if is_wide else "tag,rssi")
    return "".join(f"{line}\n" for line in [header, *(f"{t},{rest}" for t, rest in rows)])


OVERLAID = {
    "a clock that restarts": two_series("boot", 1, 2, late_s=0.1),
    "runs sorted by time": two_series("run", 1, 2, late_s=0.1, interleaved=True),
    "any column, at the same times": two_series("height", 0.5, 1.5, interleaved=True),
    "text": two_series("room", "hall", "office", late_s=0.2),
    "a setting": two_series("tx_power_dbm", -10, 0),
    "antennas in turn": two_series("antenna", 0, 1, late_s=0.25, interleaved=True),
    "wide": two_series("trial", 7, 8, late_s=0.1, is_wide=True),
}


@pytest.mark.parametrize("flags", ["", "--window-s 0.5"])
@pytest.mark.parametrize("kind", OVERLAID)
def test_overlaid_series_are_refused_with_the_flag_that_chooses_one(read, kind, flags):
    text = OVERLAID[kind]
    heading, first = (line.split(",")[1] for line in text.splitlines()[:2])
    with pytest.raises(InputError, match=f"column '{heading}'.* --where {heading}={first}$"):
        read(text, flags)
    trace = read(text, f"{flags} --where {heading}={first}")
    assert (trace.users, trace.gain_db.tolist()) == (USERS, GAIN_DB.tolist())


def test_two_columns_that_only_together_tell_rows_apart_are_both_named(read):
    rows = (f"{t},{p},{q},a,-5{p + 2 * q}\n" for t in range(4) for p in (0, 1) for q in (0, 1))
    text = "time_s,p,q,tag,rssi\n" + "".join(rows)
    with pytest.raises(InputError, match=r"--where p=0 --where q=0$"):
        read(text, "--window-s 1")
    assert read(text, "--where p=1 --where q=1").gain_db.tolist() == [[-53]] * 4


def test_a_clock_that_restarts_is_refused_where_no_column_tells(read):
    text = re.sub(",(boot|X)", "", two_series("boot", "X", "X", late_s=0.1))
    with pytest.raises(InputError, match="row 38: the clock starts again"):
        read(text, "--window-s 1")


def test_a_blank_among_the_runs_does_not_hide_them(read):
    rows = ",0,x,-50 1,1,y,-60 1,2,x,-51 1,3,y,-61 2,0.5,x,-70 2,1.5,y,-80 2,2.5,x,-71 2,3.5,y,-81"
    with pytest.raises(InputError, match="told apart by column 'lap'"):
        read("lap,time_s,tag,rssi\n" + rows.replace(" ", "\n") + "\n", "--window-s 1")


def test_one_repeated_time_is_not_a_second_series(read):
    text = "time_s,tag,rssi,crc\n0,x,-50,1\n1,x,-51,0\n1,x,-52,1\n2,x,-53,1\n"
    assert read(text, "--window-s 1").gain_db.tolist() == [[-50], [-52], [-53]]


def test_runs_that_follow_each_other_are_one_series(read):
    text = two_series("run", 1, 2, late_s=6)
    for way in (text, upside_down(text)):
        assert read(way).gain_db == pytest.approx(np.r_[GAIN_DB, GAIN_DB - 20])


def test_columns_that_merely_vary_do_not_tell_rows_apart(read):
    """A coarse clock, with a quality figure, a packet counter and a battery that runs down."""
    chance = np.random.default_rng(1)
    rows = [
        f"{n // 4},{user},{-50 - n % 9},{chance.integers(6)},{n % 16},{99 - n // 30 - place}\n"
        for place, user in enumerate(USERS)
        for n in range(120)
    ]
    trace = read("time_s,tag,rssi,lqi,seq,battery\n" + "".join(rows), "--window-s 1")
    assert trace.gain_db.tolist() == [[-50 - n % 9] * 3 for n in range(3, 120, 4)]


def test_a_link_that_hops_among_channels_is_read_with_a_note(read):
    trace = read(two_series("channel", 37, 38, late_s=0.25, interleaved=True))
    assert len(trace.gain_db) == 24
    assert "--where channel=37 would keep one" in trace.description


def test_values_of_one_column_are_alternatives_and_are_taken_together(read):
    text = OVERLAID["antennas in turn"]
    trace = read(text, "--where tag=a --where tag=c --where antenna=1 --where antenna=0")
    assert trace.users == ["a", "c"]
    assert trace.gain_db[::2].tolist() == GAIN_DB[:, ::2].tolist()


@pytest.mark.parametrize(
    ("first", "second", "asked"),
    [("1.0", "2.0", "1"), ("01", "1", "01"), ("1", "01", "1"), ("915000000", "8", "915e6")],
)
def test_a_value_is_a_number_however_spelt_but_an_id_is_text(read, first, second, asked):
    trace = read(two_series("k", first, second), f"--where 2={asked}")
    assert trace.gain_db.tolist() == GAIN_DB.tolist()


def test_the_rows_left_out_have_no_say_in_what_the_columns_are(read):
    others = "".join(f"{n},volts,psu,{3 + n % 7}\n" for n in range(3000)) + "9,event,psu,reset\n"
    text = long("time_s,kind,tag,value", "{s},rssi,{user},{gain}").replace("\n", "\n" + others, 1)
    trace = read(text, "--where kind=rssi")
    assert (trace.users, trace.gain_db.tolist()) == (USERS, GAIN_DB.tolist())


def test_rows_of_an_array_are_chosen_too(read):
    vectors = {"run": [1.0, 1, 2, 2], "time": [0, 1, 0, 1], "a": [-50, -51, -70, -71]}
    with pytest.raises(InputError, match="--where run=1"):
        read(saved("runs.npz", vectors), "", "runs.npz")
    trace = read(saved("runs.npz", vectors), "--where run=2", "runs.npz")
    assert trace.gain_db.tolist() == [[-70], [-71]]


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--where user=d", "'user' is 'd'; it holds 'a', 'b', 'c'"), ("--where usr=a", "mean 'user'")],
)
def test_a_choice_of_nothing_says_what_there_is(read, flags, message):
    with pytest.raises(InputError, match=message):
        read(LONG, flags)


def test_frames_are_counted_by_their_own_column_and_not_by_the_runs(read):
    trace = read(long("run,frame,user,gain_db", "4,{i},{user},{gain}"))
    assert trace.gain_db.tolist() == GAIN_DB.tolist()


@pytest.mark.parametrize(
    ("others", "cells"),
    [
        ("outside", "-4.{back}"),
        ("temp_c", "-31.{back}"),
        ("dew,wind,rain,snow", "-7.{i},3.{i},0,-0.5"),
        ("noise_1,snr_1", "-95.{i},-3"),
    ],
)
def test_where_headings_name_signal_strength_the_others_are_not_users(read, others, cells):
    trace = read(wide(f"t,{others},rssi_a,rssi_b,rssi_c", "{s}," + cells + ",{a},{b},{c}"))
    assert trace.users == ["rssi_a", "rssi_b", "rssi_c"]
    assert trace.gain_db.tolist() == GAIN_DB.tolist()


def test_users_are_not_lost_where_only_some_headings_name_signal_strength(read):
    assert read(wide("bus_rss,roof,door", "{a},{b},{c}")).users == ["bus_rss", "roof", "door"]
    with pytest.raises(InputError, match=r"'door' may be a user too.* --columns"):
        read(wide("bus_rss,van_rss,door", "{a},{b},{c}"))
    with pytest.raises(InputError, match=r"'board' .* --user-column"):
        read(long("t,board,rssi", "{s},{user},{gain}", [1, 2, 3]))


def test_an_empty_column_of_ids_is_not_a_user(read):
    with pytest.raises(InputError, match="'tag' is empty"):
        read(long("t,tag,rssi", "{s},,{gain}"))


def test_ids_that_differ_only_in_their_spelling_are_pointed_out(read):
    assert "'B' and 'b' taken as two users" in read(LONG.replace(",b,", ",B,", 1)).description


def test_with_no_times_a_frame_is_each_users_nth_reading(read):
    text = "tag y -60\ntag x -50\ntag x -51\ntag x -52\ntag y -61\n"
    with pytest.raises(InputError, match=r"or none .* --time-column"):
        read(text)
    trace = read(text, "--time-column none")
    np.testing.assert_array_equal(trace.gain_db, [[-50, -60], [-51, -61], [-52, np.nan]])
    assert "from 2 to 3 readings" in trace.description
