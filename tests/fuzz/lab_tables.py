"""Harvester curves and MCS tables. The first byte chooses the setting and its options."""

import json

import scheduler.files.tables.harvester_curves
import scheduler.files.tables.mcs_tables  # noqa: F401
from scheduler.files.setting_files import resolve_files
from scheduler.model.settings import DEFAULTS
from tests.fuzz._files import as_file, mutate_table, read_or_refused
from tests.scheduler.files.tables.test_lab_tables import AT_915, BANDS, CURVE, DEVICES

PAIR = {"input_column": 3, "output_column": 4, "output_unit": "percent"}
CASES = [
    ("harvester_curve", {}, CURVE),
    ("harvester_curve", {}, "Rectenna;\nPin;Pout\nmW;uW\n0;0\n0,1;15,2\n1;300\n"),
    ("harvester_curve", AT_915, BANDS),
    ("harvester_curve", AT_915, "pin,PCE 868 MHz,PCE 915 MHz\n-20,0.1,9\n-10,0.4,\n0,0.9,50\n"),
    ("harvester_curve", {"where": {"device": "B"}}, DEVICES),
    ("harvester_curve", {"load_ohm": 1000}, "Pin (dBm),Vout (mV)\n-20,31\n-10,173\n0,707\n"),
    ("harvester_curve", PAIR, "a,,b,\nX,Y,X,Y\n-9,5,-8,3\n-6,40,-5,35\n0,55,,\n"),
    ("mcs_table", {}, "MCS;Modulation;Efficiency;SNR [dB]\n3;QPSK;0,5;0\n7;16QAM;2,0;10\n"),
    ("mcs_table", {}, ",cqi,se,sinr_linear\n0,3,0.5,1\n1,7,2,10\n"),
    ("mcs_table", {"where": {"table": 2}}, "table,mcs,se,snr\n1,3,0.4,-1\n2,3,0.5,0\n2,7,2,10\n"),
]

mutate = mutate_table


def seeds():
    return [bytes([index]) + text.encode() for index, (*_, text) in enumerate(CASES)]


def check(payload):
    if not payload:
        return
    setting, options, _ = CASES[payload[0] % len(CASES)]
    path = as_file(payload[1:], "table.csv")
    with read_or_refused():
        settings = resolve_files({setting: {"file": path.name, **options}}, path.parent)
        assert len({len(column) for column in settings[setting].values()}) == 1
        json.dumps(settings, allow_nan=False)
        DEFAULTS.updated(settings)
