"""Starting, reloading and stopping a real daemon."""

import os
import signal
import socket
import stat
import sys

import pytest

from scheduler import InputError
from scheduler.service import tuning
from scheduler.service.systemd import Notifier
from tests.daemon_process import ANY_PORT, wait_for
from tests.daemons import PATIENCE_S, ask, refusal, report, status


@pytest.mark.parametrize("transport", [0, 1], ids=["tcp", "ipc"])
def test_a_second_daemon_refuses_and_the_first_goes_on(shared_daemon, connect, transport):
    endpoint = shared_daemon.endpoints[transport]
    assert "already in use" in refusal("serve", "--bind", endpoint)
    assert status(connect(endpoint))["pid"] == shared_daemon.process.pid


def test_an_ipc_path_is_not_taken_from_a_file_or_another_program(socket_folder):
    (socket_folder / "notes").write_text("keep")
    assert "not a socket" in refusal("serve", "--bind", f"ipc://{socket_folder}/notes")
    assert (socket_folder / "notes").read_text() == "keep"
    with socket.socket(socket.AF_UNIX) as other:
        other.bind(f"{socket_folder}/other")
        other.listen()
        assert "already in use" in refusal("serve", "--bind", f"ipc://{socket_folder}/other")
    assert sorted(os.listdir(socket_folder)) == ["notes", "other"]


@pytest.mark.parametrize(
    ("number", "flags", "mode"),
    [(signal.SIGTERM, [], 0o600), (signal.SIGINT, ["--ipc-mode", "660", "--busy-poll"], 0o660)],
)
def test_the_socket_is_private_and_a_signal_removes_it(
    start_daemon, connect, socket_folder, number, flags, mode
):
    daemon = start_daemon(*flags, bind=f"ipc://{socket_folder}/daemon")
    assert stat.S_IMODE((socket_folder / "daemon").stat().st_mode) == mode
    assert ask(connect(daemon.endpoint), report())["type"] == "schedule"
    daemon.process.send_signal(number)
    assert daemon.process.wait(PATIENCE_S) == 0
    assert os.listdir(socket_folder) == []
    assert "Traceback" not in daemon.log()


def test_sighup_reloads_good_settings_and_survives_bad_ones(start_daemon, connect, tmp_path):
    path = tmp_path / "wpnoma.toml"
    path.write_text('scheme = "sum-fixed"')
    daemon = start_daemon("--config", path, "--noise-dbm", "-100")
    client = connect(daemon.endpoint)

    def reload(counter, count):
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: status(client)["counters"][counter] == count)
        return ask(client, report())["scheme"]

    path.write_text('scheme = "equal-tdma"\nnoise_dbm = -90\nbusy_poll = true')
    assert reload("reloads", 1) == "equal-tdma"
    assert status(client)["settings"]["noise_dbm"] == -100  # the flag still wins
    daemon.await_log("busy_poll takes effect at the next start")
    path.write_text('scheme = "sum-tdma"\n[cells.lab]\nnoise_dbm = "loud"')
    assert reload("failed_reloads", 1) == "equal-tdma"
    daemon.await_log("keeping the old settings")
    path.unlink()
    assert reload("failed_reloads", 2) == "equal-tdma"


CHECKED_WARM_UP = """
import os, sys
from scheduler.cli import main
from scheduler.service import daemon
def warm_up(settings):
    print("bound:", os.path.exists(sys.argv[-1].removeprefix("ipc://")), file=sys.stderr)
daemon._prepare_interpreter = warm_up
sys.exit(main())
"""


def test_no_client_can_connect_while_the_solver_still_loads(start_daemon, socket_folder):
    program = [sys.executable, "-c", CHECKED_WARM_UP, "serve"]
    assert "bound: False" in start_daemon(program=program, bind=f"ipc://{socket_folder}/d").log()


def test_a_table_file_starts_no_more_threads(start_daemon, tmp_path):
    (tmp_path / "mcs.csv").write_text("sinr_db,spectral_efficiency\n3,1\n10,2\n")
    daemons = start_daemon(), start_daemon("--mcs-table", tmp_path / "mcs.csv")
    plain, with_table = (len(os.listdir(f"/proc/{each.process.pid}/task")) for each in daemons)
    assert with_table == plain


FAILING_SOLVER = """
import sys
from scheduler.cli import main
from scheduler.service import handler
solve = handler.schedule_reply
def failing(report):
    if report.frame == 13:
        raise ArithmeticError(report.cell)
    return solve(report)
handler.schedule_reply = failing
sys.exit(main())
"""


def test_a_solver_failure_costs_one_frame_and_logs_names_as_text(start_daemon, connect):
    daemon = start_daemon(program=[sys.executable, "-c", FAILING_SOLVER, "serve"])
    client = connect(daemon.endpoint)
    cell = "\x1b[2J\nwpnoma: forged"
    ask(client, report(cell=cell, users=["\x1b[31m"] * 2))
    replies = [ask(client, report(cell=cell, frame=frame)) for frame in (12, 13, 14)]
    assert [reply.get("code") for reply in replies] == [None, "internal", None]
    daemon.await_log("ArithmeticError")
    assert "refused a request" in daemon.log()
    assert "\x1b" not in daemon.log()
    assert "\nwpnoma: forged" not in daemon.log()


@pytest.fixture
def manager(socket_folder):
    """Stands in for systemd."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"{socket_folder}/notify")
        listener.settimeout(PATIENCE_S)
        yield listener


def test_systemd_hears_of_readiness_life_reloads_and_the_end(start_daemon, manager):
    environment = {"NOTIFY_SOCKET": manager.getsockname(), "WATCHDOG_USEC": "300000"}
    daemon = start_daemon(environment=environment)

    def next_news():
        return next(text for text in iter(lambda: manager.recv(256), 0) if text != b"WATCHDOG=1")

    assert [manager.recv(256) for _ in range(4)] == [b"READY=1", *[b"WATCHDOG=1"] * 3]
    daemon.process.send_signal(signal.SIGHUP)
    assert next_news().startswith(b"RELOADING=1\nMONOTONIC_USEC=")
    assert next_news() == b"READY=1"
    daemon.process.terminate()
    assert next_news() == b"STOPPING=1"


def test_the_watchdog_is_fed_well_inside_its_timeout_and_only_if_it_is_ours(manager):
    environment = {"NOTIFY_SOCKET": manager.getsockname(), "WATCHDOG_USEC": "6000000"}
    assert 0 < Notifier(environment).keep_alive() <= 3000
    assert Notifier({**environment, "WATCHDOG_PID": "0"}).keep_alive() == -1
    assert Notifier({}).keep_alive() == -1  # so an idle daemon sleeps without a timeout


def test_pinning_covers_every_thread(start_daemon):
    cpu = max(os.sched_getaffinity(0))
    threads = os.listdir(f"/proc/{start_daemon('--cpu', cpu).process.pid}/task")
    assert len(threads) > 1
    assert all(os.sched_getaffinity(int(thread)) == {cpu} for thread in threads)


def test_an_absent_cpu_is_explained():
    assert "CPU 8000 is absent" in refusal("serve", "--bind", ANY_PORT, "--cpu", 8000)


def test_a_refused_priority_is_explained(monkeypatch):
    def refuse(*_):
        raise PermissionError(1, "Operation not permitted")

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    with pytest.raises(InputError, match=r"not permitted.*ulimit -r 20"):
        tuning.raise_priority(20)
