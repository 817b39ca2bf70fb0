"""Each file gives the clean file's gains, or one line with the row and the option."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scheduler import InputError
from tests.sim_radio.traces.samples import (
    COEFFICIENTS,
    GAIN_DB,
    LONG,
    TIME_S,
    USERS,
    WIDE,
    long,
    upside_down,
    wide,
)

SAVINGS = {
    "clean": str,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "code page": lambda text: f"Messung bei 20 °C\n{text}".encode("cp1252"),
    "title in another code page": lambda text: f"Измерения\n{text}".encode("cp1251"),
    "CR LF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "spaces": lambda text: text.replace(",", "   "),
    "decimal commas": lambda text: "sep=;\n" + text.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": lambda text: text.replace(",", " ").replace(".", ","),
    "quotes": lambda text: '"' + text.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "separators at the ends": lambda text: text.replace("\n", ",\n"),
    "titles": lambda text: f"Run 3, lab B\nFrequency,915000000\n,,,\n{text}",
    "comments": lambda text: f"# run 3\n% 1,2,3\n{text}# the end\n",
    "header in a comment": lambda text: f"# {text}",
    "wrapped heading": lambda text: text.replace("time_s", '"time\n(s)"'),
    "blank rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "typographic minus": lambda text: text.replace("-", "\u2212"),
    "out of order": upside_down,
    "logs joined": lambda text: text.replace("\n3.0,", f"\n{text.split()[0]}\n3.0,", 1),
}


@pytest.mark.parametrize("text", [WIDE, LONG], ids=["wide", "long"])
@pytest.mark.parametrize("saving", SAVINGS)
def test_however_it_was_saved(read, text, saving):
    trace = read(SAVINGS[saving](text))
    assert trace.users == USERS
    assert trace.gain_db.tolist() == GAIN_DB.tolist()
    assert trace.time_s.tolist() == TIME_S.tolist()


TIMES = {
    "milliseconds": ("time_ms", "{ms}"),
    "Unix seconds": ("timestamp", "17000000{s:04.1f}"),
    "Unix milliseconds": ("stamp", "170000000{ms:04}"),
    "compact": ("timestamp", "202403011200{s:04.1f}"),
    "ISO": ("when", "2024-03-01T12:00:{s:04.1f}Z"),
    "day first": ("Zeit", "01.03.2024 12:00:{s:04.1f}"),
    "date and time apart": ("Date,Time", "3/1/2024,1:00:{s:04.1f} PM"),
    "MATLAB datetime": ("Time", "01-Mar-2024 12:00:{s:06.3f}"),
    "MATLAB duration": ("Time", "{s:g} sec"),
    "pandas duration": ("", "0 days 00:00:{s:09.6f}"),
}


@pytest.mark.parametrize("kind", TIMES)
def test_times_of_any_kind_order_the_rows(read, kind):
    heading, cell = TIMES[kind]
    trace = read(upside_down(wide(f"{heading},a,b,c", cell + ",{a},{b},{c}")))
    assert trace.gain_db.tolist() == GAIN_DB.tolist()
    assert trace.time_s == pytest.approx(TIME_S)


ABC = "{a},{b},{c}"
TRANSPOSED = "".join(f"{u},{','.join(map(str, GAIN_DB[:, i]))}\n" for i, u in enumerate(USERS))
NUMBERED, SPELT = [0, 1, 2], ["0", "1", "2"]
IDS = ["007", "1e3", "0101"]
LAYOUTS = {
    "bare": (wide("", ABC), "", NUMBERED),
    "bare with times": (wide("", "{s}," + ABC), "", NUMBERED),
    "bare with index and times": (wide("", "{i},{s}," + ABC), "", NUMBERED),
    "prose in a comment": (wide("# gains in dB", "{a:e} {b:e} {c:e}"), "", NUMBERED),
    "index": (wide(",a,b,c", "{i}," + ABC), "", USERS),
    "index of a sorted frame": (wide(",a,b,c", "{back}," + ABC), "", USERS),
    "indices": (wide(",Unnamed: 0,level_0,a,b,c", "{i},{i},{i}," + ABC), "", USERS),
    "index, then time last": (wide(",a,b,c,time", "{i}," + ABC + ",{s}"), "", USERS),
    "numbers as names": (wide("0,1,2", ABC), "", SPELT),
    "ids like numbers": (wide("time,007,1e3,0101", "{s}," + ABC), "", IDS),
    "ids like comments": (wide("#1,#2,#3", ABC), "", ["#1", "#2", "#3"]),
    "distances as names": (wide("t,1 m,2.5 m,4 m", "{s}," + ABC), "", ["1 m", "2.5 m", "4 m"]),
    "times up to a trigger": (wide("t (s),a,b,c", "-0.{back:02}," + ABC), "", USERS),
    "R": (wide('"a" "b" "c"', '"1{i}" {a} {b} {c}'), "", USERS),
    "units row": (wide("t,a,b,c\ns,dB,dB,dB", "{s}," + ABC), "", USERS),
    "circumstances": (wide("lon,a,b,c,tx_power_dbm", "-111.8," + ABC + ",-10"), "", USERS),
    "wrapped note": (wide("note,a,b,c", "," + ABC).replace("\n,", '\n"x\ny",', 1), "", USERS),
    "by name": (wide("c,x,b,a", "{c},-1,{b},{a}"), "--columns a b c", USERS),
    "by number": (wide("x,a,b,c", "-1," + ABC), "--columns 2-4", USERS),
    "transposed": ("Run 3\n" + TRANSPOSED, "--users-in rows", USERS),
    "losses": (wide("a,b,c", ABC, -GAIN_DB), "--unit loss-db", USERS),
    "linear": (wide("a,b,c", ABC, 10 ** (GAIN_DB / 10)), "--unit linear", USERS),
    "amplitudes": (wide("a,b,c", ABC, 10 ** (GAIN_DB / 20)), "--unit amplitude", USERS),
    "watts": (wide("a (W),b (W),c (W)", ABC, 10 ** (GAIN_DB / 10)), "--offset-db -30", USERS),
    "round trip": (wide("a,b,c", ABC, 2 * GAIN_DB + 30), "--round-trip --offset-db -30", USERS),
    "complex": (wide(",a,b,c", "{i}," + ABC, COEFFICIENTS), "", USERS),
    "MATLAB complex": (
        wide("", "{a:.9},{b:.9},{c:.9}", COEFFICIENTS).replace("j", "i"),
        "",
        NUMBERED,
    ),
    "long, bare": (long("", "{s},{user},{gain}", NUMBERED), "", SPELT),
    "long, by frame": (long("frame,ue,gain_db", "{i},{user},{gain}"), "", USERS),
    "long, stacked": (long(",,0", "{i},{user},{gain}"), "", USERS),
    "long, index": (long(",time,variable,value", "{n},{s},{user},{gain}"), "", USERS),
    "long, user first": (long("", "{user},17000000{i:02},{gain}", NUMBERED), "", SPELT),
    "long, with settings": (long("t,node,p,tx_power_dbm", "{s},{user},{gain},-10"), "", USERS),
    "long, chosen": (
        long("", "{gain},{user},-3.5,{i}", NUMBERED),
        "--value-column 1 --user-column 2 --time-column 4",
        SPELT,
    ),
    **{
        f"long, ids like {ids[0]}": (long("time,user,rssi", "{s},{user},{gain}", ids), "", ids)
        for ids in (["01", "1", "2"], ["00:11:22", "00:11:23", "00:11:24"], ["NA", "mean", "sum"])
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_whatever_the_layout(read, layout):
    text, flags, users = LAYOUTS[layout]
    trace = read(text, flags)
    assert trace.users == users
    assert trace.gain_db == pytest.approx(GAIN_DB)


SECOND = str(GAIN_DB[0, 1])
DOUBTS = {
    "word for a reading": (WIDE.replace(SECOND, "lost"), "row 2: 'lost' .* --missing"),
    "marker": (WIDE.replace(SECOND, "-999"), "row 2: .* --missing"),
    "losses": (wide("a,b,c", ABC, -GAIN_DB), "row 2: .* above 0 dB.* --unit"),
    "linear": (wide("a,b,c", ABC, 10 ** (GAIN_DB / 10)), "row 1: .* --unit"),
    "thousands": (WIDE.replace("\n0.5,", '\n"1,500",'), "row 3: .* --decimal"),
    "day or month": (wide("t,a,b,c", "1/2/2024," + ABC) + "2/2/2024,-1,-2,-3\n", "--date-order"),
    "code page": (WIDE.replace(",a,", ",Антенна,").encode("cp1251"), "row 1: .* --encoding"),
    "short row": (WIDE.replace(f",{SECOND}", ""), "row 2: 3 cells .* --delimiter"),
    "open quote": (WIDE.replace("\n1.0,", '\n"1.0,'), "row 4: a quote"),
    "cut off": (WIDE[:-5], "row 13: -6 looks cut off"),
    "a float's largest as a time": (WIDE.replace("\n1.0,", "\n1.79e308,"), "row 4: the time"),
    "summary": (WIDE + "Mean,-55,-56,-57\n", "row 14: a summary"),
    "decimals as names": (wide("t,1.5,2.5,4", "{s}," + ABC), "row 1: .* --header"),
    "same name twice": (wide("a,b,a", ABC), "row 1: .* --columns"),
    "times before a trigger": (wide("", "-1{back:02}," + ABC), "row 1: .* --time-column"),
    "times long before a trigger": (wide("t,a,b,c", "-1{back:02}," + ABC), "--time-column"),
    "a clock beside powers": (
        wide("a,b,c,clock", ABC + ",0.{i:02}", 10 ** (GAIN_DB / 10)),
        "row 1: column 'clock' .* --time-column",
    ),
    "ids above losses": (wide("1,2,3", ABC, -GAIN_DB), "row 1: .* --header"),
    "ids above whole losses": (wide("7,8,9", ABC, -GAIN_DB.astype(int)), "row 1: .* --header"),
    "positive marker": (WIDE.replace(SECOND, "127"), "row 2: 127 .* --missing"),
    "one column": ("rssi\n-59,8\n-60,1\n", "decimal commas.* --decimal"),
    "two kinds of power": (
        long("t,user,rx_dbm,interference_power", "{s},{user},{gain},-9{i}"),
        "--value-column",
    ),
    "a column of counts": (wide("a,b,c,hits", ABC + ",{back}{i}"), "row 1: .* --columns"),
    "a mean": (wide("a,b,c,mean", ABC + ",{a}"), "row 1: column 'mean' .* --columns"),
    "a phase": (wide("a,a_phase", "{a},{b}"), "row 1: column 'a_phase' .* --columns"),
    "a place": (wide("x,a,b,c", "-1.{back}," + ABC), "row 1: column 'x' .* --columns"),
    "halves": (wide("a_re,a_im", "{a},{b}"), "row 1: .* half of a complex number"),
    "transposed": (TRANSPOSED, "row 1: .* --users-in"),
    "user or frame first": (long("", "{user},{i},{gain}", NUMBERED), "row 1: .* --user-column"),
    "two kinds of ids": (long("t,tx,rx,rssi", "{s},{user},{user},{gain}"), "--user-column"),
    "a constant gain": (long("t,user,p,rx_gain", "{s},{user},{gain},-3"), "--value-column"),
    "no times": (long(",user,rssi", "{n},{user},{gain}"), "row 1: .* --time-column"),
    "id like a comment": (
        long("user,t,rssi", "{user},{s},{gain}", "a#c").replace("#", "#2"),
        "row 3",
    ),
    "two of Octave's variables": ("#\n# name: a\n-5 -6\n# name: b\n-7 -8\n", "-v7"),
    "too many users": (wide(",".join(f"u{i}" for i in range(258)), ",".join([ABC] * 86)), "256"),
    "workbook": (b"PK\x03\x04", "save the sheet as CSV"),
    "empty": ("", "no rows"),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_a_doubt_is_one_line(read, doubt):
    text, message = DOUBTS[doubt]
    with pytest.raises(InputError, match=f"trace.csv.*{message}") as refusal:
        read(text)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("doubt", "flags"),
    [
        ("word for a reading", "--missing lost"),
        ("marker", "--missing -999"),
        ("thousands", "--decimal point"),
        ("day or month", "--date-order day-first"),
        ("code page", "--encoding cp1251"),
        ("decimals as names", "--header 1"),
        ("times before a trigger", "--time-column 1"),
        ("user or frame first", "--user-column 1 --time-column 2"),
        ("two kinds of ids", "--user-column rx"),
        ("a constant gain", "--value-column p"),
    ],
)
def test_the_named_option_settles_it(read, doubt, flags):
    trace = read(DOUBTS[doubt][0], flags)
    assert trace.gain_db.shape[1] == 3
    assert trace.gain_db[0, 0] == GAIN_DB[0, 0]


def test_what_was_read_is_said(read):
    text = "lat,a,b\n" + "40.1,-50,-101\n" * 5 + "40.2,,-60\n"
    assert "give --missing -101" in read(text).description
    said = read(text, "--missing -101").description
    assert "6 frames, 2 users, 50.0% missing, gains from -60.0 to -50.0 dB" in said
    assert "not used: 'lat'" in said


def test_compact_dates_run_on_over_the_end_of_a_month(read):
    trace = read("timestamp,a\n20240229235959,-50\n20240301000001,-51\n")
    assert trace.time_s.tolist() == [0, 2]


def test_one_column_with_decimal_commas(read):
    assert read(DOUBTS["one column"][0], "--decimal comma").gain_db.tolist() == [[-59.8], [-60.1]]


def test_skipping_a_row_that_could_be_a_silent_frame_is_said(read):
    assert "empty cells skipped: 1;" in read("a,b\n-55,-60\n,\n\n-57,-62\n,\n").description


def test_a_log_sorted_by_user_is_read_to_its_end(read):
    ids = ["0101", "0102", "b827eb"]
    rows = [f"{1.7e9 + i},{u},{-50 - n - i % 7}\n" for n, u in enumerate(ids) for i in range(9000)]
    trace = read("".join(rows))
    assert trace.users == ids
    assert np.array_equal(trace.gain_db, -50 - np.add.outer(np.arange(9000) % 7, range(3)))


SCRAPS = st.sampled_from(
    [*',;"\n\t #-.0()%\0', "inf", "1e999", "nan", "0j", "12:00", "1/2/03", "dB"]
)


@given(
    st.sampled_from([WIDE, LONG, *(text for text, _, _ in LAYOUTS.values())]),
    st.lists(st.tuples(st.integers(0, 120), st.integers(0, 400), SCRAPS), max_size=4),
    st.sampled_from(["", "--window-s 1", "--header 2", "--users-in rows", "--columns 1 2"]),
)
@pytest.mark.filterwarnings("error")
def test_a_damaged_file_is_read_or_refused(read, text, damages, flags):
    for place, length, scrap in damages:
        text = text[:place] + scrap + text[place + length :]
    with suppress(InputError):
        trace = read(text, flags)
        assert trace.gain_db.shape[1] == len(set(trace.users))
        assert np.nanmax(trace.gain_db) <= 0
