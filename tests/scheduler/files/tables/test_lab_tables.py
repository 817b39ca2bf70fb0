"""Harvester curves and MCS tables, through the settings that name them."""

import csv
import math

import pytest

import scheduler
from scheduler import InputError
from scheduler.files.setting_files import resolve_files

AT_915 = {"frequency_hz": 915e6}
CURVE = "Pin (dBm),Efficiency (%)\n-20,10\n-10,30\n0,50\n"
BANDS = "f_mhz,pin_dbm,pce_pct\n868,-20,9\n868,0,40\n915,-20,10\n915,-10,30\n915,0,50\n"
DEVICES = "device,pin_dbm,eff_pct\nA,-21,9\nA,-11,29\nB,-20,10\nB,-10,30\nB,0,50\n"


@pytest.fixture
def read(tmp_path):
    def read_setting(name, text, options=()):
        (tmp_path / "lab.csv").write_text(text, encoding="utf-8")
        return resolve_files({name: {"file": "lab.csv", **dict(options)}}, tmp_path)[name]

    return read_setting


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (CURVE, {}),
        (CURVE + CURVE, {}),
        ('"Pin\n(dBm)","Efficiency\n(%)"\n0,50\n-20,10\n-10,30\n', {}),
        ("Rectenna 3;\nPin;Pout\ndBm;dBm\n-20;-30\n-10;-15,22879\n0;-3,0103\n", {}),
        ("Pin,Efficiency\n-20,10%\n-10,30%\n0,50%\n", {}),
        (",pin_dbm,efficiency\n0,-20,0.1\n1,-10,0.3\n2,0,0.5\n", {}),
        ("P_RF (mW),P_DC (µW)\n0,0\n0.01,1\n0.1,30\n1,500\n", {}),
        ("Pin (dBm),Eff (%),Pout std (uW)\n-20,10,0.1\n-10,30,0.2\n0,50,3\n", {}),
        ("Pin (dBm),Vout (mV)\n-20,31.6228\n-10,173.205\n0,707.107\n", {"load_ohm": 1000}),
        ("Pin (dBm),Vout (V)\n-20,-0.01\n-10,-0.0547723\n0,-0.2236068\n", {"load_ohm": 100}),
        ("-20 10\n-10 30\n0 50\n", {"output_unit": "percent"}),
        (BANDS, AT_915),
        (DEVICES, {"where": {"device": "B"}}),
        (
            "Pin (dBm),868 MHz,915 MHz\n-20,9,10\n-15,19,\n-10,29,30\n0,49,50\n",
            {**AT_915, "output_unit": "percent"},
        ),
        (
            "Pin 868MHz (dBm),Eff 868MHz (%),Pin 915MHz (dBm),Eff 915MHz (%)\n"
            "-21,9,-20,10\n-11,29,-10,30\n-1,49,0,50\n5,51,,\n",
            AT_915,
        ),
    ],
)
def test_one_curve_as_labs_save_it(read, text, options):
    curve = read("harvester_curve", text, options)
    assert curve["input_dbm"] == pytest.approx([-20, -10, 0])
    assert curve["output_w"] == pytest.approx([1e-6, 30e-6, 500e-6], rel=1e-5)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("pin_dbm,eff_pct\n-30,-0.4\n0,50\n", {}),
        ("pin_dbm,vout_mv\n-30,-2\n0,707.107\n", {"load_ohm": 1000}),
        ("pin_dbm,pout_dbm\n-30,-inf\n0,-3.0103\n", {}),
    ],
)
def test_a_meters_offset_below_zero_harvests_nothing(read, text, options):
    curve = read("harvester_curve", text, options)
    assert curve["output_w"] == [0, pytest.approx(5e-4, rel=1e-5)]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CURVE.replace("50", "104"), {}, "row 4: more power comes out"),
        (CURVE.replace(",30", ","), {}, "row 3: the output is missing"),
        (CURVE + "0,45\n", {}, "row 5: a second output .* where"),
        (DEVICES, {}, "row 4: a second sweep .* where"),
        (BANDS, {}, "868e6, 915e6 Hz.* frequency_hz"),
        (BANDS, {"frequency_hz": 2.4e9}, "868e6, 915e6 Hz"),
        (BANDS.replace("868", "1e308", 1), AT_915, "row 2: the frequency is out of range"),
        (CURVE, AT_915, "no column gives a frequency"),
        ("Pin (dBm),Eff (%)\n-20,0.1\n0,0.5\n", {}, "may hold fractions.* output_unit"),
        ("Pin (dBm),Vout (V)\n-20,0.1\n0,0.5\n", {}, "load_ohm"),
        ("Pin,Pout\n1,0.1\n2,0.5\n", {}, "input_unit"),
        ("Pin (dBm),Pout (uW)\n-20,0\n0,0\n", {}, "nowhere above zero"),
        ("Pin (dBm),Pout (uW)\n-20,-30\n0,-3\n", {}, "far below zero"),
    ],
)
def test_a_doubtful_curve_is_refused(read, text, options, message):
    with pytest.raises(InputError, match=f"harvester_curve: .*lab.csv, .*{message}"):
        read("harvester_curve", text, options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frequency": 915e6}, "did you mean 'frequency_hz'"),
        ({"load_ohm": 0}, "above 0"),
        ({"header": True}, "cannot be"),
        ({"file": "absent.csv"}, "absent.csv: No such file"),
    ],
)
def test_a_bad_option_is_named(read, options, message):
    with pytest.raises(InputError, match=message):
        read("harvester_curve", CURVE, options)


def test_each_user_may_have_its_own_file(tmp_path):
    (tmp_path / "a.csv").write_text(CURVE)
    (tmp_path / "b.csv").write_text(CURVE.replace(",30", ",15"))
    settings = resolve_files({"harvester_curve": ["a.csv", "b.csv"]}, tmp_path)
    schedule = scheduler.solve(gain_db=[-40, -40], transmit_fraction=0.5, **settings)
    assert schedule.tx_power_w == pytest.approx([0.38 * 30e-6, 0.38 * 15e-6])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("mcs,spectral_efficiency,sinr_db\n3,0.5,0\n7,2,10\n", {}),
        ("MCS Index;Modulation;Efficiency;SNR [dB]\n3;QPSK;0,5;0\n7;16QAM;2,0;10\n", {}),
        (",cqi,se,sinr_linear\n0,3,0.5,1\n1,7,2,10\n", {}),
        ("3 0.5 0\n7 2 10\n", {"mcs_column": 1, "efficiency_column": 2, "sinr_column": 3}),
        ("table,mcs,se,snr\n1,3,0.4,-1\n2,3,0.5,0\n2,7,2,10\n", {"where": {"table": 2}}),
    ],
)
def test_one_mcs_table_as_labs_save_it(read, text, options):
    expected = {"mcs": [3, 7], "spectral_efficiency": [0.5, 2], "sinr_db": [0, 10]}
    assert read("mcs_table", text, options) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mcs,se,snr\n0,1,3\n0,2,8\n", "row 3: this MCS came before"),
        ("mcs,se,snr\n0,1,3\n1,2,\n", "row 3: column 'snr' is empty"),
        ("mcs,se,snr\nMCS0,1,3\nMCS4,2,8\n", "plain number"),
        ("mcs,se,snr_min,snr_max\n0,1,3,8\n1,2,8,11\n", "sinr_column"),
        ("mcs,se,Eb/N0 threshold (dB)\n0,0.5,3\n1,0.8,8\n", "not an SINR"),
        ("mcs,se,threshold (dBm)\n0,1,-90\n1,2,-85\n", "not an SINR"),
        ("mcs,efficiency (%),snr\n0,50,3\n1,75,8\n", "not in bit/s/Hz"),
    ],
)
def test_a_doubtful_mcs_table_is_refused(read, text, message):
    with pytest.raises(InputError, match=f"mcs_table: .*lab.csv, .*{message}"):
        read("mcs_table", text)


def test_a_table_with_repeated_thresholds_schedules_its_best_rows(shared_data):
    with (shared_data / "mcs_thresholds.csv").open() as file:
        rows = [tuple(map(float, row)) for row in list(csv.reader(file))[1:]]
    settings = resolve_files({"mcs_table": "mcs_thresholds.csv"}, shared_data)
    schedule = scheduler.solve(gain_db=[-63], transmit_fraction=0.5, **settings)
    snr_db = 30 + 114 - 2 * 63 + 10 * math.log10(0.5 * 0.38)
    best = max((row for row in rows if row[2] <= snr_db), key=lambda row: row[1])
    (slot,) = schedule.slots
    assert (*slot.mcs, *slot.spectral_efficiency) == best[:2]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("f_mhz,pin_dbm,pce\n700,-10,0.2\n700,0,0.8\n915,-10,30\n915,0,50\n", {}),
        ("f_mhz,pin_dbm,pce (%)\n700,-10,0.2\n700,0,0.8\n915,-10,30\n915,0,50\n", {}),
        ("pin_dbm,PCE 700 MHz,PCE 915 MHz\n-10,0.2,30\n0,0.8,50\n", {}),
        ("pin_dbm,PCE 700 MHz,PCE 915 MHz\n-10,0.002,0.3\n0,0.008,0.5\n", {}),
        ("unit,pin_dbm,pce\nA,-10,0.2\nA,0,0.8\nB,-10,30\nB,0,50\n", {"where": {"unit": "A"}}),
    ],
)
def test_percent_or_fraction_is_judged_on_every_sweep(read, text, options):
    curve = read("harvester_curve", text, options or {"frequency_hz": 700e6})
    assert curve["output_w"] == pytest.approx([0.002 * 1e-4, 0.008 * 1e-3])


def test_other_units_are_judged_on_every_sweep_too(read):
    text = "rig,f,pin,pout_uw\nA,60,0,10\nA,60,10,200\nB,915,-10,5\nB,915,0,80\n"
    curve = read("harvester_curve", text, {"where": {"rig": "A"}, "frequency_hz": 60e6})
    assert curve["input_dbm"] == [0, 10]


def test_an_efficiency_under_one_beside_another_in_percent_is_a_question(read):
    text = "pin_dbm,eff_old,eff_new\n-10,0.2,30\n0,0.8,50\n"
    with pytest.raises(InputError, match=r"fractions or percent.* output_unit"):
        read("harvester_curve", text, {"output_column": "eff_old"})


@pytest.mark.parametrize(
    ("pair", "input_dbm"), [(1, [-20, -10]), (3, [-21, -15, -9, -3, 3, 6, 9]), (5, [-8, -2, 4])]
)
def test_a_digitisers_sweeps_may_differ_in_length(read, pair, input_dbm):
    text = (
        "old,,new,,rival,\nX,Y,X,Y,X,Y\n-20,50,-21,50,-8,50\n-10,50,-15,50,-2,50\n,,-9,50,4,50\n"
        ",,-3,50,,\n,,3,50,,\n,,6,50,,\n,,9,50,,\n"
    )
    options = {"input_column": pair, "output_column": pair + 1, "output_unit": "percent"}
    curve = read("harvester_curve", text, options)
    assert curve["input_dbm"] == input_dbm
    assert curve["output_w"] == pytest.approx([0.5e-3 * 10 ** (x / 10) for x in input_dbm])


def test_a_table_without_thresholds_is_told_so(read):
    with pytest.raises(InputError, match=r"no SINR thresholds; add them, or use .* 64qam"):
        read("mcs_table", "mcs,qm,rate_x1024,efficiency\n0,2,120,0.23\n1,2,157,0.31\n")
    with pytest.raises(InputError, match=r"cannot tell which column holds the SINR"):
        read("mcs_table", "mcs,efficiency,needed (dB)\n0,0.23,-4\n1,0.31,-3\n")
