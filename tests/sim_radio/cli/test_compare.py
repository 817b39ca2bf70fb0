import json
from pathlib import Path

import numpy as np
import pytest

from scheduler.model.schemes import PAPER_SCHEMES
from scheduler.model.settings import SCHEMES
from sim_radio.channel.model import RecordedChannel
from sim_radio.cli import main
from sim_radio.experiment.comparison import simulated_row, solved_row
from sim_radio.experiment.scenario import Scenario
from sim_radio.experiment.simulation import Simulation

SCENARIOS = Path(__file__).parents[3] / "examples/scenarios"


def rows_of(capsys, *words):
    assert main(["compare", "--json", *map(str, words)]) == 0
    return json.loads(capsys.readouterr().out)["rows"]


def test_the_papers_example_2(capsys):
    rows = {row["scheme"]: row for row in rows_of(capsys, SCENARIOS / "near-far.toml")}
    assert tuple(rows) == SCHEMES
    best_sum = rows["sum-shared"]
    assert best_sum["rate_bps_hz"] == pytest.approx([10.8823, 0.7251], abs=1e-4)
    assert best_sum["harvest_fraction"] == pytest.approx(1 - 0.8895, abs=5e-5)
    assert best_sum["bits_per_j_hz"] == pytest.approx((10.8823 + 0.7251) / 0.1105, rel=1e-3)
    assert rows["equal-shared"]["min_rate_bps_hz"] == pytest.approx(1.4223, abs=1e-4)


def test_a_trace_of_the_papers_example_1(tmp_path, capsys):
    trace = tmp_path / "trace.csv"
    trace.write_text("a,b\n-66.18578,-66.66351\n-66.18578,-66.66351\n")
    (row,) = rows_of(capsys, trace, "--offset-db", 10, "--schemes", "sum-shared")
    assert row["frames"] == 2
    assert row["rate_bps_hz"] == pytest.approx([2.7891, 2.7891], abs=1e-4)
    assert main(["compare", str(trace), "--doppler-hz", "3"]) == 2
    assert "drop --doppler-hz" in capsys.readouterr().err
    assert main(["compare", str(SCENARIOS / "lab.toml"), "--offset-db", "10"]) == 2
    assert "--offset-db is for a trace" in capsys.readouterr().err


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_quick_way_gives_what_the_radio_delivers(scheme):
    gain_db = np.random.default_rng(1).uniform(-60, -40, (20, 4))
    gain_db[3], gain_db[5, 1], gain_db[:, 3] = np.nan, np.nan, np.nan
    scenario = Scenario(frames=15, settings={"scheme": scheme})
    simulation = Simulation(scenario, RecordedChannel("abcd", gain_db))
    solved, simulated = solved_row(simulation), simulated_row(simulation)
    assert solved.keys() == simulated.keys()
    for key in ("frames", "min_rate_bps_hz", "frame_min_rate_bps_hz", "sum_rate_bps_hz"):
        assert solved[key] == pytest.approx(simulated[key], rel=1e-6)
    assert solved["harvest_fraction"] == pytest.approx(simulated["harvest_fraction"])
    assert solved["jain_index"] == pytest.approx(simulated["jain_index"])


def test_plannings_share_a_table_and_a_plot(tmp_path, capsys):
    plot = tmp_path / "lab.png"
    words = ["--frames", "600", "--schemes", "equal-tdma", "--planning", "ideal", "adapted"]
    assert main(["compare", str(SCENARIOS / "lab.toml"), *words, "--plot", str(plot)]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines() if "tdma" in line]
    assert [row[1] for row in rows] == ["ideal", "adapted"]
    assert int(rows[0][-1]) > 0 == int(rows[1][-1])  # times overdrawn
    assert plot.read_bytes().startswith(b"\x89PNG")


# Alone on the air, either user reaches the table's highest load with energy to spare.
NEAR = ["--distances-m", 2, 2, "--fading", "none", "--frames", 2, "--jobs", 1]
QPSK = [*NEAR, "--mcs-table", "ldpc-qpsk"]


def test_schemes_that_refuse_a_setting_are_left_out_and_tdma_has_a_stand_in(capsys):
    assert main(["compare", "--json", *map(str, QPSK), "--max-mcs", "1"]) == 0
    out, err = capsys.readouterr()
    rates = {row["scheme"]: row["sum_rate_bps_hz"] for row in json.loads(out)["rows"]}
    tdma = {"sum-hybrid max_layers=1": 0.6, "equal-hybrid max_layers=1": 0.6}  # MCS 1's load
    assert rates == pytest.approx(tdma | {"sum-hybrid": 1.2, "equal-hybrid": 1.2}, rel=1e-3)
    assert all(word in err for word in (*PAPER_SCHEMES, "max_mcs"))


def test_a_sweep_leaves_a_scheme_out_only_where_it_refuses(capsys):
    sweep = ["--sweep", "min_tx_power_dbm=off,-20", "--planning", "ideal", "adapted"]
    schemes = ["--schemes", "equal-shared", "equal-tdma"]
    rows = rows_of(capsys, *QPSK, *sweep, *schemes)
    assert [(r["sweep"]["min_tx_power_dbm"], r["planning"], r["scheme"]) for r in rows[3:]] == [
        (None, "adapted", "equal-tdma"),
        (-20, "ideal", "equal-shared"),  # which is told nothing of the least power
        (-20, "ideal", "equal-tdma"),
        (-20, "adapted", "equal-hybrid max_layers=1"),
    ]


def test_a_comparison_with_no_scheme_left_is_refused(capsys):
    assert main(["compare", "--schemes", "sum-fixed", "--min-tx-power-dbm", "-20"]) == 2
    assert "min_tx_power_dbm" in (error := capsys.readouterr().err) and "hybrid" in error
