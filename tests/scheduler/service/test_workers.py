"""Large solves go to a worker process. Stopping that process makes a solve as long as we like."""

import os
import shutil
import signal
import sys

import msgpack
import pytest
import zmq

import scheduler
from scheduler.model.report import read_report
from scheduler.model.settings import DEFAULTS
from scheduler.runtime.child import Child
from scheduler.service.dispatch import Dispatcher
from scheduler.service.worker import Worker
from tests.daemon_process import ROOT, wait_for
from tests.daemons import GAIN_DB, PATIENCE_S, ask, receive, report, status, wpnoma
from tests.processes import children, is_alive

# Long by its estimate and quick in fact, as most of its users have no channel estimate.
LONG = {"gain_db": GAIN_DB + [None] * 254}
MEDIUM = {"gain_db": GAIN_DB + [None] * 62}


def workers(daemon):
    return children(daemon.process.pid)


def stopped_worker(daemon, client):
    ask(client, report(**LONG))
    (pid,) = workers(daemon)
    os.kill(pid, signal.SIGSTOP)
    return pid


def send_all(client, *payloads):
    """Returns once the daemon has read them: an error overtakes whatever waits."""
    for payload in payloads:
        client.send(payload)
    client.send_multipart([b"two", b"frames"])
    replies = []
    while (reply := receive(client)).get("code") != "bad_request":
        replies.append(reply)
    return replies


def test_small_and_medium_cells_are_served_during_a_long_solve(start_daemon, connect):
    daemon = start_daemon()
    large, small, medium = (connect(daemon.endpoint) for _ in range(3))
    ask(large, report(**MEDIUM))
    assert workers(daemon) == []
    pid = stopped_worker(daemon, large)
    assert send_all(large, report(frame=1, **LONG)) == []
    assert ask(small, report())["type"] == "schedule"
    assert ask(medium, report(**MEDIUM))["type"] == "schedule"
    assert len(workers(daemon)) == 2
    os.kill(pid, signal.SIGCONT)
    assert receive(large) == scheduler.solve(frame=1, **LONG).to_wire()


def test_a_connection_keeps_its_order_and_stale_reports_are_superseded(start_daemon, connect):
    daemon = start_daemon()
    first, second, watcher = (connect(daemon.endpoint) for _ in range(3))
    pid = stopped_worker(daemon, first)
    lab = [report(cell="lab", frame=frame, **LONG) for frame in range(3)]
    for client in (first, second):  # one for the worker, and one in line for it
        assert send_all(client, lab[0]) == []
        for _ in range(2):  # connections take turns, so by now that report has had its own
            status(watcher)
    (stale,) = send_all(first, *lab[1:], report(frame=3))
    assert (stale["frame"], stale["code"]) == (1, "superseded")
    assert send_all(second, lab[1]) == []
    os.kill(pid, signal.SIGCONT)
    outcomes = [receive(client) for client in (first, first, first, second, second)]
    assert [(reply["frame"], reply.get("code")) for reply in outcomes] == [
        *[(0, None), (2, None), (3, None)],
        *[(0, "superseded"), (1, None)],
    ]


def test_a_pile_of_long_reports_does_not_stop_the_reading(start_daemon, connect):
    daemon = start_daemon()
    large, small = connect(daemon.endpoint), connect(daemon.endpoint)
    ask(small, report())
    stopped_worker(daemon, large)
    bulky = {**LONG, "users": [f"{user:0200}" for user in range(256)]}
    for frame in range(400):  # 20 MB
        large.send(report(frame=frame, **bulky))
    assert ask(small, report())["type"] == "schedule"
    assert "superseded" in (receive(large).get("code") for _ in range(400))


def test_a_lone_pile_is_all_solved_in_order(start_daemon, connect):
    client = connect(start_daemon().endpoint)
    bulky = {**LONG, "users": [f"{user:0200}" for user in range(256)]}
    for frame in range(200):
        client.send(report(frame=frame, **bulky))
    replies = [receive(client) for _ in range(200)]
    assert [(each["frame"], each["type"]) for each in replies] == [
        (frame, "schedule") for frame in range(200)
    ]


def test_the_books_and_a_reload_in_mid_solve(start_daemon, connect, tmp_path):
    (settings := tmp_path / "wpnoma.toml").write_text("version = 1")
    flags = "--config", settings, "--record", tmp_path / "run", "--publish", "tcp://127.0.0.1:*"
    daemon = start_daemon(*flags)
    feed = connect(daemon.await_log(r"publishing schedules on (\S+)"), zmq.SUB, subscribe=b"")
    large, watcher = connect(daemon.endpoint), connect(daemon.endpoint)
    wait_for(lambda: ask(large, report()) and feed.poll(10))
    pid = stopped_worker(daemon, large)
    send_all(large, report(cell="lab", gain_db=[-120.0, *LONG["gain_db"][:-1]]))
    settings.write_text('[cells.lab]\nscheme = "equal-shared"')
    daemon.process.send_signal(signal.SIGHUP)
    daemon.await_log("reloaded")
    os.kill(pid, signal.SIGCONT)
    reply = receive(large)
    assert reply["scheme"] == "equal-shared"
    assert next(body for cell, body in iter(feed.recv_multipart, 0) if cell) == msgpack.packb(reply)
    last = status(watcher)["cells"][-1]["last"]
    assert (last["user_count"], last["min_rate_bps_hz"]) == (256, reply["min_rate_bps_hz"])
    daemon.await_log("cell 'lab': user 0 .*sensitivity_dbm")
    daemon.process.terminate()
    assert daemon.process.wait(PATIENCE_S) == 0
    assert wpnoma("replay", tmp_path / "run").returncode == 0


def test_a_killed_worker_costs_no_reply(start_daemon, connect):
    daemon = start_daemon()
    client = connect(daemon.endpoint)
    pid = stopped_worker(daemon, client)
    send_all(client, report(frame=1, **LONG))
    os.kill(pid, signal.SIGKILL)
    assert receive(client)["type"] == "schedule"
    os.kill(*workers(daemon), signal.SIGKILL)  # and an idle one
    assert ask(client, report(**LONG))["type"] == "schedule"
    daemon.await_log("replacing a worker")


@pytest.mark.slow
def test_a_stopped_worker_is_replaced(start_daemon, connect):
    daemon = start_daemon()
    client = connect(daemon.endpoint)
    pid = stopped_worker(daemon, client)
    assert ask(client, report(**LONG)) == scheduler.solve(**LONG).to_wire()
    daemon.await_log("replacing a worker: it was stopped for 3 s")
    assert not is_alive(pid)


@pytest.mark.parametrize(
    ("path", "text", "logged"),
    [
        ("version.py", "VERSION = '9.9'", "wpnoma 9.9 is installed now"),
        ("service/handler.py", "import removed_part", "No module named 'removed_part'"),
    ],
)
def test_the_log_says_what_became_of_the_installation(
    start_daemon, connect, tmp_path, path, text, logged
):
    built = shutil.ignore_patterns("*.so", "*.pxd", "__pycache__")
    copy = shutil.copytree(ROOT / "scheduler", tmp_path / "scheduler", ignore=built)
    program = f"import sys; sys.path[0] = {str(tmp_path)!r}; import scheduler.cli as c; c.main()"
    daemon = start_daemon(program=[sys.executable, "-c", program, "serve"])
    (copy / path).write_text(text)
    client = connect(daemon.endpoint)
    assert ask(client, report(**LONG))["code"] == "internal"
    assert ask(client, report())["type"] == "schedule"
    daemon.await_log(f"a worker: .*{logged}")


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
def test_a_busy_worker_ends_with_the_daemon(start_daemon, connect, ending):
    daemon = start_daemon()
    client = connect(daemon.endpoint)
    pid = stopped_worker(daemon, client)
    send_all(client, report(**LONG))
    daemon.process.send_signal(ending)
    wait_for(lambda: not is_alive(pid))


WITH_PYTHON = "import sys; from scheduler.cli import main; sys.executable = {!r}; sys.exit(main())"


@pytest.mark.parametrize(
    ("python", "code", "logged"),
    [("/absent", None, "cannot start a worker"), ("/bin/false", "internal", "a worker failed")],
)
def test_with_no_worker_to_be_had(start_daemon, connect, python, code, logged):
    daemon = start_daemon(program=[sys.executable, "-c", WITH_PYTHON.format(python), "serve"])
    client = connect(daemon.endpoint)
    assert ask(client, report(**LONG)).get("code") == code
    assert ask(client, report())["type"] == "schedule"
    daemon.await_log(logged)


def test_a_worker_leaves_the_daemon_its_cpu_and_its_priority(start_daemon, connect):
    cpus = os.sched_getaffinity(0)
    try:
        daemon = start_daemon("--cpu", max(cpus), "--realtime-priority", 1)
    except ChildProcessError:  # not allowed here, so only the pinning is tested
        daemon = start_daemon("--cpu", max(cpus))
    ask(connect(daemon.endpoint), report(**LONG))
    (pid,) = workers(daemon)
    assert os.sched_getscheduler(pid) == os.SCHED_OTHER
    assert os.sched_getaffinity(pid) == (cpus - {max(cpus)} or cpus)


def test_a_worker_yields_until_it_starves(monkeypatch, caplog):
    worker, used_s = Worker(set()), iter(range(10**6))
    monkeypatch.setattr(Child, "state", lambda _: ("R", next(used_s)))
    try:
        worker.solve(report(), DEFAULTS, yielding=False)
        worker.solve(report(), DEFAULTS, yielding=True)
        assert os.sched_getscheduler(worker._child.pid) == os.SCHED_IDLE
        monkeypatch.undo()
        os.kill(worker._child.pid, signal.SIGSTOP)
        for _ in range(2):
            assert worker.solve(report(), DEFAULTS, yielding=True).kind == "schedule"
            assert os.sched_getscheduler(worker._child.pid) == os.SCHED_OTHER
        assert "it got no CPU time at idle priority" in caplog.text
    finally:
        worker._child.close()


def cell(users, **settings):
    return read_report({"gain_db": [-56.0] * users, **settings}, DEFAULTS)


@pytest.mark.parametrize(
    "heavy",
    [
        cell(256, sic_residual=0.01, margin_db=2, max_iterations=1024),
        cell(4, method="exhaustive"),
        cell(8, scheme="sum-hybrid"),
        cell(8, scheme="sum-tdma", margin_db=2),
        cell(256, method="direct"),
    ],
)
def test_a_heavy_report_is_not_kept_beside_a_light_one(heavy):
    dispatcher = Dispatcher()
    assert dispatcher.keeps(cell(4), b"light", 0.0)
    assert not dispatcher.keeps(heavy, b"heavy", 1.0)
    assert dispatcher.keeps(cell(16), b"another", 1.0)


def test_a_short_solve_is_kept_unless_another_connection_is_much_lighter():
    dispatcher, hybrid = Dispatcher(), cell(4, scheme="equal-hybrid", mcs_table="64qam")
    assert dispatcher.keeps(cell(4), b"a", 0.0)
    assert dispatcher.keeps(hybrid, b"a", 1.0)
    assert dispatcher.keeps(hybrid, b"b", 2.0)
    assert dispatcher.keeps(cell(4), b"b", 3.0)
    assert not dispatcher.keeps(hybrid, b"a", 4.0)
    assert dispatcher.keeps(hybrid, b"a", 14.0)
