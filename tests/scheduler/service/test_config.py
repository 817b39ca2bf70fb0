from pathlib import Path

import pytest

from scheduler import InputError
from scheduler.model.settings import DEFAULTS, SETTING_NAMES
from scheduler.service.config import CellSettings, load_config
from scheduler.service.handler import Handler
from scheduler.service.process_settings import PROCESS_SETTING_NAMES
from tests.daemons import ROOT, report

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture
def load(tmp_path):
    def loaded(text, **flags):
        (tmp_path / "wpnoma.toml").write_text(text)
        return load_config(tmp_path / "wpnoma.toml", flags)

    return loaded


def test_precedence_is_report_cell_flag_file_default(load):
    text = 'scheme = "sum-fixed"\n[cells.lab]\nscheme = "equal-fixed"\n[cells.hall]'

    def scheme(config, **keys):
        return Handler(config.cell_settings, dict).answer(report(**keys)).message()["scheme"]

    flagged = load(text, scheme="sum-tdma")
    assert scheme(load("")) == "sum-shared"
    assert scheme(load(text), cell="other") == "sum-fixed"
    assert scheme(flagged, cell="other") == scheme(flagged, cell="hall") == "sum-tdma"
    assert scheme(flagged, cell="lab") == "equal-fixed"
    assert scheme(flagged, cell="lab", scheme="equal-tdma") == "equal-tdma"


def test_a_process_flag_overrides_the_file_and_an_absent_one_does_not(load):
    process = load('bind = "tcp://127.0.0.1:1"\ncpu = 1', bind=["tcp://lo:2"], cpu=None).process
    assert (process.bind, process.cpu) == (("tcp://lo:2",), (1,))


def test_a_version_1_file_reads_as_it_always_did():
    config = load_config(SAMPLES / "settings-v1.toml")
    process, settings = config.process, config.cell_settings
    assert process.bind == ("tcp://127.0.0.1:5570", f"ipc://{SAMPLES}/daemon.sock")
    assert (process.publish, process.metrics) == ("tcp://127.0.0.1:5571", "127.0.0.1:9570")
    assert (process.record, process.secret_key) == (SAMPLES / "run.rec", SAMPLES / "d.key_secret")
    assert (process.allowed_keys, process.ipc_mode) == ((SAMPLES / "clients",), 0o660)
    assert (process.cpu, process.realtime_priority, process.busy_poll) == ((1,), 10, True)
    assert settings.default == DEFAULTS.updated({"noise_dbm": -110, "mcs_table": "64qam"})
    assert settings.cells == {"lab": DEFAULTS.updated({"noise_dbm": -110, "margin_db": [1, 2]})}
    assert CellSettings.from_wire(settings.to_wire()) == settings


def test_a_table_file_is_found_beside_the_settings_and_read_once(load, tmp_path):
    (tmp_path / "mcs.csv").write_text("sinr_db,spectral_efficiency\n3,1\n10,2\n")
    settings = load('[cells.lab]\nmcs_table = "mcs.csv"').cell_settings
    (tmp_path / "mcs.csv").unlink()
    assert settings.cells["lab"].to_wire()["mcs_table"]["sinr_db"] == [3, 10]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version = 2", "newer wpnoma"),
        ("version = '1'", "must be an integer"),
        ("noise_db = -100", "did you mean 'noise_dbm'"),
        ("bnid = 1", "did you mean 'bind'"),
        ("[cell.lab]", "did you mean 'cells'"),
        ("cells = 3", "[cells.NAME]"),
        ("[cells]\nscheme = 'sum-tdma'", "[cells.NAME]"),
        ("[cells.lab]\nscheme = 'best'", "cell 'lab': unknown scheme"),
        ("[cells.lab]\nrecord = 'x'", "setting of the process"),
        ("[cells.lab]\nstored_energy_j = 1", "frame_s"),
        ("pilot_samples = 4", "frame_samples"),
        ("bind = '127.0.0.1:5570'", "tcp://HOST:PORT"),
        ("bind = 'tcp://127.0.0.1:70000'", "65535"),
        ("bind = 'tcp://127.0.0.1:55x'", "HOST:PORT"),
        ("bind = []", "empty list"),
        ("ipc_mode = 660", "in quotes"),
        ("insecure = 'false'", "true or false"),
        ("realtime_priority = 100", "1 to 99"),
        ("scheme = ", "line 1"),
    ],
)
def test_a_mistake_names_the_file_and_the_cause(load, text, cause):
    with pytest.raises(InputError, match=r"wpnoma\.toml") as caught:
        load(text + "\n")
    assert cause in str(caught.value)


# These only load settings: nothing is bound.
CURVE = {"secret_key": "daemon.key_secret", "allowed_keys": ["clients"]}


@pytest.mark.parametrize("host", ["*", "0.0.0.0", "[::]", "192.0.2.1", "eth0", "127.example"])
@pytest.mark.parametrize("key", ["bind", "publish"])
def test_beyond_loopback_needs_curve_or_insecure(key, host):
    flags = {key: f"tcp://{host}:5571"}
    with pytest.raises(InputError, match="--insecure"):
        load_config(None, flags)
    assert load_config(None, flags | {"insecure": True}).process.insecure
    assert load_config(None, flags | CURVE).process.secret_key


def test_curve_does_not_cover_metrics():
    with pytest.raises(InputError, match="--insecure"):
        load_config(None, {"metrics": "0.0.0.0:9570", **CURVE})


@pytest.mark.parametrize("bind", ["tcp://127.0.0.2:1", "tcp://[::1]:1", "tcp://localhost:*"])
def test_loopback_needs_nothing(bind):
    assert load_config(None, {"bind": bind}).process.bind == (bind,)


@pytest.mark.parametrize("key", CURVE)
def test_half_of_curve_is_refused(key):
    with pytest.raises(InputError, match=f"{key} needs"):
        load_config(None, {key: CURVE[key]})


def test_the_manual_lists_every_process_setting_and_no_cell_setting_shares_a_name():
    manual = (ROOT / "docs/daemon.md").read_text()
    assert [name for name in PROCESS_SETTING_NAMES if f"| `{name}` |" not in manual] == []
    assert not set(PROCESS_SETTING_NAMES) & set(SETTING_NAMES)
