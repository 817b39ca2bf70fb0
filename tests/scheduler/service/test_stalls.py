"""What goes wrong around a daemon, and must not stop it: its log, its files, its scrapers."""

import fcntl
import http.client
import os
import signal
import socket
import struct
import subprocess
import sys
import termios
from contextlib import ExitStack, suppress
from datetime import datetime

import pytest

from tests.daemon_process import ROOT, WPNOMA, wait_for
from tests.daemons import PATIENCE_S, ask, report, status


def full_pipe():
    ours, theirs = os.pipe()
    os.write(theirs, b"\n" * fcntl.fcntl(theirs, fcntl.F_SETPIPE_SZ, 4096))
    return ours, theirs, lambda: None


def paused_terminal():
    ours, theirs = os.openpty()
    termios.tcflow(theirs, termios.TCOOFF)  # as Ctrl-S does
    return ours, theirs, lambda: termios.tcflow(theirs, termios.TCOON)


@pytest.mark.parametrize("output", [full_pipe, paused_terminal])
@pytest.mark.parametrize("resumed", [True, False], ids=["resumed", "never resumed"])
def test_a_blocked_log_stops_nothing(socket_folder, connect, output, resumed):
    ours, theirs, resume = output()
    endpoint = f"ipc://{socket_folder}/daemon"
    daemon = subprocess.Popen([*WPNOMA, "serve", "--bind", endpoint], stderr=theirs, cwd=ROOT)
    try:
        client = connect(endpoint)
        assert ask(client, report(shceme=1))["code"] == "bad_request"
        assert ask(client, report())["type"] == "schedule"
        if resumed:
            resume()
            said = b""
            while b"refused a request" not in said:
                said += os.read(ours, 65536)
        daemon.terminate()
        assert daemon.wait(PATIENCE_S) == 0
    finally:
        daemon.kill()
        os.close(ours)
        os.close(theirs)


UNDER_JOURNAL = """
import os, sys
from scheduler.cli import main
os.environ["JOURNAL_STREAM"] = f"{os.fstat(2).st_dev}:{os.fstat(2).st_ino}"
sys.exit(main())
"""


def test_log_lines_carry_a_time_except_under_the_journal(start_daemon):
    before = datetime.now().astimezone().replace(microsecond=0)
    # The variable is inherited by programs whose output goes elsewhere.
    time, rest = start_daemon(environment={"JOURNAL_STREAM": "8:1"}).log().split(" ", 1)
    assert before <= datetime.fromisoformat(time) <= datetime.now().astimezone()
    assert rest.startswith("wpnoma: ")
    journal = start_daemon(program=[sys.executable, "-c", UNDER_JOURNAL, "serve"])
    assert journal.log().startswith("wpnoma: ")


NOISY_LIBRARY = """
import logging, signal, sys, threading, warnings
from scheduler.cli import main
class Broken:
    def __del__(self):
        1 / 0
def noise(*_):
    for number in range(50):
        logging.getLogger("library").error("logged %d", number)
        warnings.warn(f"warned {number}")
        Broken()
        thread = threading.Thread(target=int, args=["thread"])
        thread.start()
        thread.join()
        logging.getLogger("wpnoma").info("reloaded")
    logging.getLogger("wpnoma").info("done")
signal.signal(signal.SIGUSR1, noise)
sys.exit(main())
"""


def test_every_source_of_lines_is_throttled(start_daemon, connect):
    daemon = start_daemon(program=[sys.executable, "-c", NOISY_LIBRARY, "serve"])
    status(connect(daemon.endpoint))
    daemon.process.send_signal(signal.SIGUSR1)
    daemon.await_log("wpnoma: done")
    for text in ("logged", "warned", "ZeroDivisionError", "ValueError", "reloaded"):
        assert 1 <= daemon.log().count(text) <= 10, text


def test_aborted_and_idle_scrapes_cost_no_lines_and_few_threads(start_daemon):
    pytest.importorskip("prometheus_client")
    daemon = start_daemon("--metrics", 0)
    address = "127.0.0.1", int(daemon.await_log(r":(\d+)/metrics"))

    def scraped():
        with suppress(OSError), ExitStack() as stack:
            connection = http.client.HTTPConnection(*address, timeout=PATIENCE_S)
            stack.callback(connection.close)
            connection.request("GET", "/metrics")
            return b"wpnoma_schedules_total" in connection.getresponse().read()

    for request in (b"GET /metr", b"GET /metrics HTTP/1.1\r\n\r\n", b"\x16\x03\x01\r\n") * 10:
        with socket.create_connection(address) as scraper, suppress(ConnectionError):
            scraper.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            scraper.send(request)
    wait_for(scraped)
    with ExitStack() as stack:
        for _ in range(60):
            stack.enter_context(socket.create_connection(address))
        scraped()  # answered or refused, it comes after them all
        assert len(os.listdir(f"/proc/{daemon.process.pid}/task")) < 20  # the unit allows 32
    wait_for(scraped)
    assert len(daemon.log().splitlines()) == 2


def test_an_old_daemon_leaves_its_successors_files(start_daemon, connect, socket_folder):
    endpoint = f"ipc://{socket_folder}/daemon"
    old = start_daemon(bind=endpoint)
    for path in socket_folder.iterdir():
        path.unlink()
    new = start_daemon(bind=endpoint)
    old.process.terminate()
    assert old.process.wait(PATIENCE_S) == 0
    assert sorted(os.listdir(socket_folder)) == ["daemon", "daemon.lock"]
    assert status(connect(endpoint))["pid"] == new.process.pid


@pytest.mark.parametrize("caught", ["", "\n", "# Settings for the la", "\0" * 30, 'scheme = "eq'])
def test_a_file_caught_in_a_save_keeps_the_old_settings(start_daemon, connect, tmp_path, caught):
    (path := tmp_path / "wpnoma.toml").write_text('scheme = "sum-fixed"')
    daemon = start_daemon("--config", path)
    path.write_text(caught)
    daemon.process.send_signal(signal.SIGHUP)
    assert daemon.await_log("(keeping the old|reloaded)") == "keeping the old"
    assert ask(connect(daemon.endpoint), report())["scheme"] == "sum-fixed"


def test_a_reload_waits_for_the_end_of_a_save(start_daemon, connect, tmp_path):
    (path := tmp_path / "wpnoma.toml").write_text('noise_dbm = -110\nscheme = "sum-fixed"\n')
    daemon = start_daemon("--config", path)
    client = connect(daemon.endpoint)
    with path.open("w") as editor:
        print("noise_dbm = -10", end="", file=editor, flush=True)  # valid, and 90 dB off
        daemon.process.send_signal(signal.SIGHUP)
        assert {status(client)["settings"]["noise_dbm"] for _ in range(5)} == {-110}
        print('0\nscheme = "sum-tdma"', file=editor)
    wait_for(lambda: ask(client, report())["scheme"] == "sum-tdma")
    assert status(client)["settings"]["noise_dbm"] == -100


def test_a_file_that_was_always_empty_reloads(start_daemon, tmp_path):
    (path := tmp_path / "wpnoma.toml").touch()
    daemon = start_daemon("--config", path)
    daemon.process.send_signal(signal.SIGHUP)
    assert daemon.await_log("(keeping the old|reloaded)") == "reloaded"
