import json

import pytest

from scheduler import solve
from scheduler.cli import main

EXAMPLE_1 = ["solve", "--gain", "2.4067e-6", "2.156e-6"]


def test_the_table_and_the_timeline(capsys):
    assert main([*EXAMPLE_1, "--users", "a", "b"]) == 0
    text = capsys.readouterr().out
    rows = {line.split()[0]: line for line in text.splitlines() if line}
    beacon, first = (rows[name].split("|")[1] for name in ("beacon", "a"))
    # Of 48 columns, 0.204 go to the beacon, and 0.796 x 0.531 to the first slot.
    assert beacon.rstrip() == "#" * 10
    assert first == " " * 10 + "1".ljust(20, "=") + "2".ljust(18, "=")
    assert "T = 0.79579" in text
    assert "2.789" in rows["b"]
    assert "a (1.15) > b (5.86)" in rows["1"]
    assert "no schedule at this T does better" in text


def test_json_is_the_wire_message(capsys):
    flags = "--gain-db -56 nan -5.7e1 --weight 1 1 2 --margin-db 1 2 3 --mcs-table low-se --json"
    assert main(["solve", *flags.split()]) == 0
    expected = solve(
        gain_db=[-56, None, -57], weight=[1, 1, 2], margin_db=[1, 2, 3], mcs_table="low-se"
    )
    assert json.loads(capsys.readouterr().out) == expected.to_wire()


def test_a_daemons_settings_file_applies_and_flags_override_it(tmp_path, capsys):
    path = tmp_path / "wpnoma.toml"
    path.write_text('noise_dbm = -100\n[cells.lab]\nscheme = "equal-tdma"\nmargin_db = 9\n')
    main([*EXAMPLE_1, "--config", str(path), "--cell", "lab", "--margin-db", "1", "--json"])
    expected = solve(
        gain=[2.4067e-6, 2.156e-6], cell="lab", noise_dbm=-100, scheme="equal-tdma", margin_db=1
    )
    assert json.loads(capsys.readouterr().out) == expected.to_wire()
    main([*EXAMPLE_1, "--config", str(path), "--cell", "labb"])
    assert "no cell 'labb'" in capsys.readouterr().err


def test_a_large_cell_stays_short_and_names_stay_text(capsys):
    names = ["\x1b[2J", *map(str, range(39))]
    main(["solve", "--gain-db", *["-55"] * 40, "--users", *names, "--frame-samples", "100000"])
    text = capsys.readouterr().out
    assert "\x1b" not in text
    assert "--json has them all" in text
    assert len(text.splitlines()) < 70


def test_nobody_to_serve(capsys):
    assert main(["solve", "--gain-db", "nan"]) == 0
    assert "only harvests" in capsys.readouterr().out


def test_plot(tmp_path):
    assert main([*EXAMPLE_1, "--plot", str(tmp_path / "frame.png")]) == 0
    assert (tmp_path / "frame.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--gain-db 56", "path loss"),
        ("--gain-db -56 --demand-bps-hz nan", "demand_bps_hz[0]"),
        ("--gain-db -56 --guaranteed-bps-hz 1", "hybrid"),
        ("--gain-db -56 --scheme best", "unknown scheme"),
        ("--gain-db -56 --mcs-table missing.csv", "missing.csv"),
        ("--gain-db -56 --config missing.toml", "missing.toml"),
        ("--gain-db -56 --plot frame.txt", "frame.txt"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(flags, cause, capsys):
    assert main(["solve", *flags.split()]) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert cause in printed.err


TRAFFIC = ["solve", "--gain-db", "-40", "-46", "-50", "--scheme", "equal-hybrid"]


def test_demands_and_guarantees_are_flags_and_inf_is_no_end(capsys):
    flags = "--demand-bps-hz 0.5 inf 0 --guaranteed-bps-hz 0 1 0 --charge-fraction 0.1 --json"
    assert main([*TRAFFIC, *flags.split()]) == 0
    expected = solve(
        gain_db=[-40, -46, -50],
        scheme="equal-hybrid",
        demand_bps_hz=[0.5, None, 0],
        guaranteed_bps_hz=[None, 1, None],
        charge_fraction=0.1,
    )
    assert json.loads(capsys.readouterr().out) == expected.to_wire()


def test_the_timeline_shows_the_silence(capsys):
    assert main([*TRAFFIC, "--demand-bps-hz", "0", "0", "0", "--charge-fraction", "0.25"]) == 0
    text = capsys.readouterr().out
    rows = {line.split()[0]: line.split("|")[1] for line in text.splitlines() if "|" in line}
    assert (rows["beacon"], rows["silence"]) == ("#" * 12 + " " * 36, " " * 12 + "." * 36)
    assert "nobody has data" in text


def test_an_empty_cell_is_no_failure_of_the_papers_schemes(capsys):
    assert main(["solve", "--gain-db", "-40", "--demand-bps-hz", "0"]) == 0
    assert "nobody has data, so the frame only harvests" in capsys.readouterr().out
