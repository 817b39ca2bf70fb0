import csv
from datetime import UTC, datetime

import pytest

from scheduler.files.tables.dates import read_stamps, settle_order
from scheduler.files.tables.names import split_heading
from scheduler.files.tables.numbers import parse_number
from scheduler.files.tables.writing import write_csv


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *((cell, -56.5) for cell in ("-56,5", "\u221256.5", "56.5-", "(56.5)", "-56.5 dBm")),
        *((cell, 1234.5) for cell in ("1,234.5", "1.234,5", "1 234,5", "1'234.5", "1,2345E+03")),
        *((cell, 5) for cell in ("(3-4j)", "-3+4i", "(3.0e+00+-4.0e+00j)")),
        *((cell, None) for cell in ("10.0.0.1", "12ab", "1-2", "", "()", "5 apples")),
    ],
)
def test_numbers(cell, value):
    number = parse_number(cell)
    assert (number and number.value) == value


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-21 13:05:07",
        "2024-03-21T14:05:07.000+01:00",
        "2024-03-21T09:35:07-0330",
        "21.03.2024 13:05:07",
        "3/21/2024 1:05:07 PM",
        "21/03/24 13:05:07",
        "21-Mar-2024 13:05:07",
        "March 21, 2024 13:05:07",
        "19803 days 13:05:07",
    ],
)
def test_dates(cell):
    expected_s = datetime(2024, 3, 21, 13, 5, 7, tzinfo=UTC).timestamp()
    assert settle_order(read_stamps([cell]), None) == [expected_s]


def test_a_clock_runs_on_past_midnight():
    first_s, second_s = settle_order(read_stamps(["23:59:59", "00:00:01"]), None)
    assert second_s - first_s == pytest.approx(2)


@pytest.mark.parametrize(
    ("heading", "name", "unit"),
    [
        ("Pin (dBm)", "Pin", "dbm"),
        ("Pout [µW]", "Pout", "uw"),
        ("rssiDbm", "rssiDbm", "dbm"),
        ("time_s", "time_s", "s"),
        ("node_s", "node_s", None),
        ("tag 5 cm", "tag 5 cm", None),
        ("915 MHz", "915 MHz", None),
        ("'0107", "0107", None),
    ],
)
def test_headings(heading, name, unit):
    assert split_heading(heading) == (name, unit)


def test_written_names_stay_text_in_a_spreadsheet(tmp_path):
    names = ["=1+1", "@sum", "0107", "1e5", "TRUE", "mar-3"]
    write_csv(tmp_path / "out.csv", names, [["café", "a,b", "x;=1", -1.5, 2, "\x1b[2J"]])
    data = (tmp_path / "out.csv").read_bytes()
    assert data.startswith(b"\xef\xbb\xbf")
    assert list(csv.reader(data.decode("utf-8-sig").splitlines())) == [
        [f"'{name}" for name in names],
        ["café", "a,b", "x;'=1", "-1.5", "2", "\\x1b[2J"],
    ]
