"""Status, top, metrics and the feed."""

import http.client
import json
import os
import pty
import re
import subprocess
import sys
import termios

import msgpack
import pytest
import zmq
from prometheus_client.parser import text_string_to_metric_families

from scheduler import InputError
from scheduler.service.metrics import MAX_CELL_LABELS, Collector
from scheduler.service.stats import Stats
from scheduler.views.status_view import cell_lines
from scheduler.wire.metrics_server import serve_collector
from scheduler.wire.reply import other_reply
from tests.daemon_process import ANY_PORT, WPNOMA, wait_for
from tests.daemons import PATIENCE_S, ROOT, ask, refusal, report, status, wpnoma

HOSTILE = 'a"} 1\n\x1b[2J\u202e'


def test_percentiles_are_at_most_one_bucket_above_the_truth():
    stats = Stats()
    for frame in range(1, 10_001):
        stats.count(
            other_reply({"type": "schedule", "cell": "lab", "frame": frame}, b""), frame * 1e-7
        )
    stats.cells.clear()
    latency_s = stats.to_wire()["latency_s"]
    for name, truth_s in {"p50": 0.5e-3, "p99": 0.99e-3, "p999": 0.999e-3}.items():
        assert truth_s * 0.9999 <= latency_s[name] <= truth_s * 1.15
    assert (latency_s["max"], latency_s["max_frame"]) == (pytest.approx(1e-3), 10_000)


def test_status_and_top_show_each_cell_with_names_as_text(start_daemon, connect):
    daemon = start_daemon("--noise-dbm", -114)
    assert "no schedule yet" in wpnoma("status", "--connect", daemon.endpoint).stdout
    client = connect(daemon.endpoint)
    ask(client, report(cell=HOSTILE, frame=17, users=[HOSTILE, "b"]))
    ask(client, report(gain_db=[None]))
    ask(client, report(cell="large", gain_db=[-60] * 100, scheme="sum-tdma"))
    ask(client, report(cell="refused", gain_db=[1]))
    counters = status(client)["counters"]
    assert (counters["schedules"], counters["bad_request"]) == (3, 1)
    for command in (["status"], ["top", "--count", 2, "--interval-s", 0.05]):
        text = wpnoma(*command, "--connect", daemon.endpoint).stdout
        assert re.search(r"17 +sum-shared +2 +0\.7958 +2\.789 +5\.578 +2 +(\d|silent)", text)
        assert all(line.isprintable() for line in text.split("\n"))
    assert "b=2.789" in text
    assert "53% 47%" in text or "47% 53%" in text


@pytest.mark.parametrize(("age_s", "ending"), [(1.9, " 250 us"), (7.2, " silent for 7 s")])
def test_a_cell_shows_its_latency_until_it_falls_silent(start_daemon, connect, age_s, ending):
    client = connect(start_daemon().endpoint)
    ask(client, report(cell="lab"))
    message = status(client)
    (cell,) = message["cells"]
    assert cell["latency_s"]["p50"] > 0
    assert 0 <= cell["age_s"] <= message["uptime_s"]
    cell["age_s"], cell["latency_s"]["p50"] = age_s, 250e-6  # the real ones depend on the machine
    assert cell_lines(message)[-1].endswith(ending)


def test_an_idle_cell_is_no_trouble_and_its_silence_shows(start_daemon, connect):
    daemon = start_daemon("--scheme", "equal-hybrid")
    client = connect(daemon.endpoint)
    keys = {"gain_db": [-30.0, -45.0], "slot_powers": True, "charge_fraction": 0.25}
    for demand in ([1e-4, 1e-4], [0, 0]):
        ask(client, report(cell="resting", demand_bps_hz=demand, **keys))
    message = status(client)
    assert message["cells"][0]["last"]["silent_fraction"] == pytest.approx(0.75)
    assert cell_lines(message, with_users=True)[-1].endswith("the last is silence")
    ask(client, report(cell="starved", **keys | {"gain_db": [-30.0, -120.0]}))
    assert "'starved'" in daemon.await_log(".*sensitivity_dbm")  # and so is the first warning


def test_status_without_a_daemon_is_one_line(socket_folder):
    line = refusal("status", "--connect", f"ipc://{socket_folder}/none", "--timeout-s", 0.05)
    assert "is `wpnoma serve` running" in line


@pytest.mark.parametrize("ending", ["q", "SIGTERM"])
def test_top_fits_80_columns_and_gives_the_terminal_back(start_daemon, connect, ending):
    daemon = start_daemon()
    ask(connect(daemon.endpoint), report(cell="実験室" * 9, frame=2**63))
    screen, terminal = pty.openpty()
    modes = termios.tcgetattr(terminal)
    command = [*WPNOMA, "top", "--connect", daemon.endpoint]
    environment = {**os.environ, "COLUMNS": "80", "LINES": "24", "PYTHONUTF8": "1"}
    streams = {"stdin": terminal, "stdout": terminal}
    with subprocess.Popen(command, cwd=ROOT, env=environment, **streams) as top:
        shown = b""
        while b"  slots  " not in shown:
            shown += os.read(screen, 65536)
        os.write(screen, b"q") if ending == "q" else top.terminate()
        while b"\x1b[?1049l" not in shown:
            shown += os.read(screen, 65536)
        assert top.wait(PATIENCE_S) == 0
    assert termios.tcgetattr(terminal) == modes
    os.close(screen)
    os.close(terminal)
    assert b"slots  latency\r" in shown
    assert re.search(
        r"実験室実験\.\.\.  \.\.775808 sum-shared .* 2 +(\S+ [um]s|silent)", shown.decode()
    )


def test_status_prints_any_name_in_any_locale(shared_daemon, connect, monkeypatch):
    ask(connect(shared_daemon.endpoint), report(cell="café"))
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    result = wpnoma("status", "--connect", shared_daemon.endpoint)
    assert (result.returncode, result.stderr) == (0, "")
    assert "caf" in result.stdout


def test_the_feed_carries_each_schedule_under_its_cell(start_daemon, connect):
    daemon = start_daemon("--publish", ANY_PORT)
    feed = connect(daemon.await_log(r"publishing schedules on (\S+)"), zmq.SUB, subscribe=b"lab")
    client = connect(daemon.endpoint)
    wait_for(lambda: ask(client, report(cell="lab", frame=0)) and feed.poll(10))
    for payload in (report(cell="hall"), report(), report(cell="lab", gain_db=[1])):
        ask(client, payload)
    reply = ask(client, report(cell="lab", frame=1))
    while (published := feed.recv_multipart()) and msgpack.unpackb(published[1])["frame"] == 0:
        pass
    assert (published[0], msgpack.unpackb(published[1])) == (b"lab", reply)


def scrape(daemon):
    connection = http.client.HTTPConnection(daemon.await_log(r"http://(\S+)/metrics"))
    connection.request("GET", "/metrics")
    text = connection.getresponse().read().decode()
    connection.close()
    assert "\x1b" not in text
    return [sample for family in text_string_to_metric_families(text) for sample in family.samples]


def test_metrics_count_have_bounded_labels_and_feed_the_dashboard(start_daemon, connect, tmp_path):
    (tmp_path / "wpnoma.toml").write_text("[cells.named]")
    daemon = start_daemon("--metrics", 0, "--config", tmp_path / "wpnoma.toml")
    client = connect(daemon.endpoint)
    labels = set()
    for batch in range(3):
        for number in range(40):
            ask(client, report(cell=f"{HOSTILE}{batch} {number}"))
        ask(client, report(cell="named"))
        ask(client, b"garbage")
        status(client)  # the books are kept after a reply has gone
        samples = scrape(daemon)
        labels |= {sample.labels["cell"] for sample in samples if "cell" in sample.labels}
    assert len(labels) == MAX_CELL_LABELS + 1
    values = {(sample.name, *sample.labels.values()): sample.value for sample in samples}
    assert values["wpnoma_schedules_total",] == values["wpnoma_latency_seconds_count",] == 123
    assert values["wpnoma_errors_total", "bad_request"] == 3
    assert values["wpnoma_cell_transmit_fraction", "named"] == pytest.approx(0.795785, abs=1e-6)

    panels = json.loads((ROOT / "deploy/grafana-dashboard.json").read_text())["panels"]
    queries = " ".join(target["expr"] for panel in panels for target in panel["targets"])
    wanted = set(re.findall(r"\b(?:wpnoma|process)_\w+", queries))
    assert len(wanted) > 10
    assert wanted <= {sample.name for sample in samples}
    edges = {sample.labels.get("le") for sample in samples}
    assert set(re.findall(r'le="([^"]+)"', queries)) <= edges


def test_missing_prometheus_client_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "prometheus_client", None)
    with pytest.raises(InputError, match=r"pip install .*\[metrics\]"):
        serve_collector("127.0.0.1:0", Collector(Stats(), None))


def test_status_fits_80_columns_and_gives_rates_their_unit(start_daemon, connect):
    hardware = "--margin-db", 2, "--frame-samples", 10000, "--mcs-table", "64qam"
    daemon = start_daemon("--config", ROOT / "deploy/wpnoma.toml", *hardware)
    ask(connect(daemon.endpoint), report(cell="a long name " * 9, frame=2**63))
    _, *lines = wpnoma("status", "--connect", daemon.endpoint).stdout.splitlines()
    assert max(map(len, lines)) <= 80
    for text in ("margin_db 2", "frame_samples 10000", "cell lab: scheme equal-shared", "bit/s/Hz"):
        assert any(text in line for line in lines), text
