import csv
import json
import subprocess
import sys
from pathlib import Path

import msgpack
import numpy as np
import pytest

import scheduler
from scheduler import InputError
from scheduler.wire.recording import HEADER, exchange_record, settings_record
from sim_radio import read_trace
from sim_radio.cli import main

ROOT = Path(__file__).parents[3]
EXAMPLE_1 = {"users": ["a", "b"], "gain_db": [-56.18578, -56.66351]}


@pytest.fixture
def record(tmp_path):
    def write(*reports, **settings):
        records = [HEADER, settings_record({"settings": settings, "cell_settings": {}})]
        for report in reports:
            try:
                reply = scheduler.solve(**settings | report).to_wire()
            except InputError:
                reply = {"v": 1, "type": "error", "code": "bad_request", "message": ""}
            request = {"v": 1, "type": "report", **report}
            records.append(exchange_record(msgpack.packb(request), msgpack.packb(reply)))
        (tmp_path / "run.rec").write_bytes(b"".join(records))
        return tmp_path / "run.rec"

    return write


def test_users_come_and_go_and_a_torn_end_is_skipped(record):
    later = {"users": ["c", "a", "b"], "gain": [1e-5, 1e-6, None]}
    path = record(EXAMPLE_1, {"gain_db": [3]}, later, EXAMPLE_1)
    path.write_bytes(path.read_bytes()[:-9])
    trace = read_trace(path)
    assert trace.users == ["a", "b", "c"]
    np.testing.assert_allclose(trace.gain_db, [[-56.18578, -56.66351, np.nan], [-60, np.nan, -50]])
    assert trace.scheduled_bps_hz[0] == pytest.approx([2.7891, 2.7891, 0], abs=1e-4)
    assert trace.transmit_fraction[0] == pytest.approx(0.7958, abs=1e-4)
    assert "refused them: 1" in trace.description
    assert "bytes skipped" in trace.description


def test_several_cells_need_a_choice(record):
    path = record(EXAMPLE_1 | {"cell": "x"}, {"cell": "y", "gain_db": [-40]}, EXAMPLE_1)
    for keywords in ({}, {"cell": "z"}):
        with pytest.raises(InputError, match="'x', 'y'"):
            read_trace(path, **keywords)
    assert read_trace(path, cell="y", offset_db=-1).gain_db.tolist() == [[-41]]
    assert read_trace(path, where={"cell": ""}).users == ["a", "b"]


def test_what_varied_is_no_setting(record):
    reports = [EXAMPLE_1 | {"noise_dbm": -100 - k, "margin_db": [k, 2]} for k in (0, 1, 5)]
    trace = read_trace(record(*reports, margin_db=1, sic_residual=0.1))
    assert trace.settings == {"noise_dbm": -101, "margin_db": 1, "sic_residual": 0.1}


def test_compare_and_trace_take_the_recorded_settings_under_their_flags(record, tmp_path, capsys):
    path = str(record(EXAMPLE_1, EXAMPLE_1, noise_dbm=-100))
    assert main(["compare", path, "--json", "--schemes", "sum-shared", "--noise-dbm", "-114"]) == 0
    (row,) = json.loads(capsys.readouterr().out)["rows"]
    assert row["rate_bps_hz"] == pytest.approx([2.7891, 2.7891], abs=1e-4)
    assert main(["trace", path, "--results", str(tmp_path / "r.csv")]) == 0
    rows = csv.DictReader((tmp_path / "r.csv").read_text().splitlines())
    rates = [float(row["goodput_bps_hz"]) for row in rows]
    assert rates == pytest.approx(read_trace(path).scheduled_bps_hz.ravel())
    assert main(["trace", path, "--results", path]) == 2


@pytest.mark.parametrize(
    ("reports", "keywords", "message"),
    [
        ([], {}, "no schedule"),
        ([{"gain_db": [None]}], {}, "no report holds an estimate"),
        ([EXAMPLE_1], {"window_s": 1}, "window_s is for tables"),
        ([EXAMPLE_1], {"offset_db": 60}, "above 0 dB"),
        ([EXAMPLE_1], {"unit": "dbw"}, "unknown unit"),
        ([{"users": [user], "gain_db": [-50]} for user in range(257)], {}, "limit of 256"),
    ],
)
def test_a_mistake_is_named(record, reports, keywords, message):
    with pytest.raises(InputError, match=message):
        read_trace(record(*reports), **keywords)


def test_a_released_recording_opens():
    path = ROOT / "tests/scheduler/service/samples/recording-v1.bin"
    assert np.isfinite(read_trace(path, cell="lab").gain_db).any()


def test_the_call_takes_the_flags_of_a_table(tmp_path):
    (tmp_path / "t.csv").write_text("t,run,a,b\n0,1,-50,-99\n0,2,-60,-61\n1,1,-51,-52\n1,2,-6,-7\n")
    trace = read_trace(tmp_path / "t.csv", where={"run": 1}, missing=-99, columns=["a", 4])
    np.testing.assert_array_equal(trace.gain_db, [[-50, np.nan], [-51, -52]])


def test_the_shipped_trace_is_what_its_script_makes():
    script = ROOT / "examples/traces/make_simulated_room.py"
    made = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert made.stdout == script.with_name("simulated-room.csv").read_text()
