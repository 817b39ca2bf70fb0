"""Traffic from the command line: the summary, the files, and comparisons."""

import csv
import json
import math
from pathlib import Path

import pytest

from hal.client.private_daemon import private_daemon
from sim_radio.cli import main
from tests.sim_radio.cli.test_studies import rows_of
from tests.sim_radio.traffic.test_queues import slotted_delay

FATES = ("offered_packets", "delivered_packets", "dropped_packets")
SENSORS = "--users 1000 --traffic poisson --packets-per-s 1 --packet-bytes 50 --fading none"


@pytest.fixture(scope="module")
def endpoint():
    with private_daemon() as endpoint:
        yield endpoint


@pytest.fixture
def run(capsys, endpoint, tmp_path, monkeypatch):
    def run(flags):
        assert main(["run", "--connect", endpoint, "--deadline-s", "60", *flags.split()]) == 0
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    return run


def csv_rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize("flags", ["", "--sleep-when-idle --estimate-age-frames 2"])
def test_the_results_add_up_to_the_summary(run, flags):
    flags += " --traffic bursts --packets-per-s 300 200 100 0 --queue-packets 30 --max-delay-s 0.05"
    figures = json.loads(run(f"{flags} --packet-bytes 400 --frames 60 --results r.csv --json"))
    assert all(figures[key] for key in FATES)
    assert not figures["unheard_users"]
    for user in figures["users"][:3]:
        rows = [row for row in csv_rows("r.csv") if row["user"] == str(user["user"])]
        assert [sum(int(row[key]) for row in rows) for key in FATES] == [user[k] for k in FATES]
        total_s = sum(float(r["mean_delay_s"] or 0) * int(r["delivered_packets"]) for r in rows)
        assert total_s == pytest.approx(user["mean_delay_s"] * user["delivered_packets"])
        if "--sleep" not in flags:
            ages_s = [float(row["mean_age_s"]) for row in rows]
            assert sum(ages_s) / 60 == pytest.approx(user["mean_age_s"])
    assert figures["users"][3]["mean_age_s"] is None
    assert figures["bits_delivered"] == pytest.approx(figures["delivered_packets"] * 3200)


@pytest.mark.slow
def test_an_overloaded_run_says_so_and_draws_its_delays(run):
    text = run("--traffic periodic --packets-per-s 5000 --frames 40 --plot delays.svg")
    assert "8,000 offered" in text
    assert "the cell is overloaded" in text
    assert "CDF, over all offered packets" in Path("delays.svg").read_text()


def test_a_thousand_sensors_are_named_only_while_they_have_data(run):
    flags = f"{SENSORS} --scheme equal-hybrid --frames 40"
    figures = json.loads(run(f"{flags} --json --output schedules.jsonl"))
    schedules = map(json.loads, Path("schedules.jsonl").read_text().splitlines())
    assert 0 < sum(len(schedule["users"]) for schedule in schedules) < 2 * 400
    assert figures["delivered_packets"] == pytest.approx(400, rel=0.15)
    assert figures["mean_delay_s"] < 0.03
    assert [user["user"] for user in figures["users"]] == list(range(1000))
    assert (figures["unheard_users"], figures["advice"]) == ([], [])
    assert len(run(flags).splitlines()) < 60


@pytest.mark.slow
def test_schemes_are_compared_on_the_same_arrivals_and_traffic_can_be_swept(capsys, tmp_path):
    flags = "--traffic poisson --frames 10 --seeds 2 --schemes equal-hybrid sum-tdma"
    words = [*flags.split(), "--sweep", "packets_per_s=100,3000"]
    rows = rows_of(capsys, *words, "--csv", tmp_path / "rows.csv", "--plot", tmp_path / "a.svg")
    offered = [row["by_seed"]["offered_packets"] for row in rows]
    assert offered[0] == offered[1] != offered[2] == offered[3]
    assert offered[2][0] != offered[2][1]
    assert rows[2]["offered_packets"] == pytest.approx(1200, rel=0.1)
    assert rows[2]["queued_packets"] > 10 * rows[0]["queued_packets"]
    assert float(csv_rows(tmp_path / "rows.csv")[3]["p99_delay_s"]) == rows[3]["p99_delay_s"]
    assert "At packets_per_s=3000" in (tmp_path / "a.svg").read_text()


@pytest.mark.slow
def test_traffic_is_the_same_in_other_processes_and_full_traffic_has_no_delay(capsys):
    words = ["--frames", 10, "--schemes", "equal-tdma", "--sweep", "traffic=full,bursts"]
    full, bursts = rows = rows_of(capsys, *words, "--packets-per-s", 500)
    assert (full["mean_delay_s"], bursts["mean_delay_s"] > 0.01) == (None, True)
    assert rows == rows_of(capsys, *words, "--packets-per-s", 500, jobs=2)


@pytest.mark.slow
def test_a_whole_cell_that_carries_a_packet_in_a_frame_is_an_m_d_1_queue(capsys):
    cell = ["--distances-m", 10, "--fading", "none", "--schemes", "equal-hybrid"]
    (full,) = rows_of(capsys, *cell, "--frames", 1)
    bandwidth_hz = math.ceil(1e7 * 8000 / (0.01 * full["sum_rate_bps_hz"])) / 1e7
    traffic = ["--traffic", "poisson", "--packets-per-s", 50, "--packet-bytes", 1000]
    (row,) = rows_of(capsys, *cell, *traffic, "--bandwidth-hz", bandwidth_hz, "--frames", 10_000)
    assert row["mean_delay_s"] == pytest.approx(0.01 * slotted_delay(0.5), rel=0.05)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("air --scenario cell.toml", "cell.toml: the simulated air has no [traffic]"),
        ("run --packets-per-s 5", "packets_per_s has no effect while users always have data"),
        ("run --scenario cell.toml --traffic full", "from 1 to 256 while they always have data"),
        ("run --scenario cell.toml --users 10001", "from 1 to 10000"),
        ("compare cell.toml --sweep max_delay_s=1,0.005", "max_delay_s=0.005: max_delay_s is"),
    ],
)
def test_traffic_is_never_ignored(capsys, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    Path("cell.toml").write_text('[channel]\nusers = 300\n[traffic]\ntraffic = "poisson"\n')
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(("margin_db", "warned"), [(0, True), (6, False)])
def test_losses_are_told_of_though_no_sensor_sends_often_enough_for_a_warning(
    run, margin_db, warned
):
    flags = "--users 300 --traffic poisson --packets-per-s 1 --fading none --estimate-error-db 1"
    flags += f" --scheme equal-tdma --target-loss 0.05 --margin-db {margin_db} --frames 30 --json"
    assert ["margin_db" in text for text in json.loads(run(flags))["advice"]] == [True] * warned
