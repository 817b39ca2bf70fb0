"""Clients that leak connections, against a daemon with few descriptors."""

import os
import resource
import signal
import socket
import sys
import time
from contextlib import ExitStack, suppress

import pytest
import zmq

from scheduler.service.connection_limit import open_monitor
from scheduler.wire.recording import HEADER
from tests.daemon_process import ANY_PORT, WPNOMA, wait_for
from tests.daemons import PATIENCE_S, ask, receive, refusal, report, status

FULL = "new connections must wait"
# The worst that a busy machine can do: the count stands still just as the listeners must pause.
LATE_TO_PAUSE = """
import time
from scheduler.cli import main
from scheduler.service.connection_limit import ConnectionLimit
pause = ConnectionLimit._set_paused
ConnectionLimit._set_paused = lambda *arguments: time.sleep(1) or pause(*arguments)
main()
"""


def limited(descriptors, program=WPNOMA):
    return ["sh", "-c", f'ulimit -n {descriptors} && exec "$@"', "sh", *program, "serve"]


def has_ipv6():
    with suppress(OSError), socket.socket(socket.AF_INET6) as probe:
        probe.bind(("::1", 0))
        return True
    return False


@pytest.fixture
def endpoint(request, socket_folder):
    if request.param == "tcp6" and not has_ipv6():
        pytest.skip("this machine has no IPv6 loopback")
    return {
        "tcp": ANY_PORT,
        "tcp6": "tcp://[::1]:*",
        "ipc": f"ipc://{socket_folder}/daemon",
        "abstract": f"ipc://@{socket_folder}",
    }[request.param]


@pytest.fixture
def leaked():
    """Holds connections, and lets this process have enough descriptors for them."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard < 8192:
        pytest.skip("the hard limit on descriptors is under 8192")
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 8192), hard))
    with ExitStack() as stack:
        yield stack
    resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


def leak(endpoint, count, leaked, blocking=False):
    """Tries that many connections. Blocking, each waits for room in the backlog."""
    transport, _, place = endpoint.partition("://")
    family, address = socket.AF_UNIX, place.replace("@", "\0", place.startswith("@"))
    if transport == "tcp":
        host, _, port = place.rpartition(":")
        family = socket.AF_INET6 if host.startswith("[") else socket.AF_INET
        address = host.strip("[]"), int(port)
    for _ in range(count):
        connection = leaked.enter_context(socket.socket(family))
        connection.setblocking(blocking)
        connection.connect_ex(address)


def open_descriptors(daemon):
    return len(os.listdir(f"/proc/{daemon.process.pid}/fd"))


def dealer(endpoint, stack):
    client = stack.enter_context(zmq.Context.instance().socket(zmq.DEALER))
    client.ipv6, client.linger, client.rcvtimeo = "[" in endpoint, 0, int(PATIENCE_S * 1000)
    client.connect(endpoint)
    return client


@pytest.mark.slow
@pytest.mark.parametrize("endpoint", ["tcp", "tcp6", "ipc", "abstract"], indirect=True)
def test_leaked_connections_leave_it_serving(start_daemon, tmp_path, endpoint, leaked):
    (settings := tmp_path / "wpnoma.toml").write_text("version = 1")
    flags = ["--config", settings, "--record", recording := tmp_path / "frames.rec"]
    daemon = start_daemon(*flags, program=limited(128), bind=endpoint)
    with ExitStack() as clients:
        client = dealer(daemon.endpoint, clients)
        ask(client, report())
        for _ in range(25):
            daemon.pause()  # so that they come in bursts that fill the backlog
            leak(daemon.endpoint, 20, leaked)
            daemon.pause(False)
            for _ in range(20):
                status(client)
        daemon.await_log(FULL)
        settings.write_text('scheme = "sum-tdma"')  # it can still open files
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: ask(client, report())["scheme"] == "sum-tdma")
        recording.rename(tmp_path / "rotated.rec")
        wait_for(lambda: ask(client, report()) and recording.exists())
        wait_for(lambda: len(recording.read_bytes()) > len(HEADER))
        for_a_worker = report(gain_db=[-56.0] + [None] * 255, scheme="sum-shared")
        assert ask(client, for_a_worker)["type"] == "schedule"
        assert "worker" not in daemon.log()
        assert open_descriptors(daemon) < 120
        if "@" in endpoint:  # where a latecomer is cut, and does not wait
            leaked.close()
            wait_for(lambda: open_descriptors(daemon) < 50)
        latecomer = dealer(daemon.endpoint, clients)
        latecomer.send(report())
        assert "@" in endpoint or not latecomer.poll(200)
        leaked.close()
        assert latecomer.poll(PATIENCE_S * 1000)


@pytest.mark.parametrize("endpoint", ["ipc", "abstract"], indirect=True)
def test_the_quickest_leak_cannot_outrun_the_count(start_daemon, connect, endpoint, leaked):
    daemon = start_daemon(program=limited(4096), bind=endpoint)
    client = connect(daemon.endpoint)
    ask(client, report())
    leak(daemon.endpoint, 7000, leaked, blocking=True)
    daemon.await_log(FULL)
    assert ask(client, report())["type"] == "schedule"


def test_1024_descriptors_suffice_however_late_the_count(
    start_daemon, connect, socket_folder, leaked
):
    program = limited(1024, [sys.executable, "-c", LATE_TO_PAUSE])
    daemon = start_daemon(program=program, bind=f"ipc://{socket_folder}/daemon")
    client = connect(daemon.endpoint)
    ask(client, report())
    # With these the pause falls just after the 501st event, where ZeroMQ may run furthest ahead.
    for _ in range(60):
        with ExitStack() as passing:
            leak(daemon.endpoint, 1, passing, blocking=True)
        status(client)
    leak(daemon.endpoint, 2000, leaked, blocking=True)
    daemon.await_log(FULL)
    assert ask(client, report())["type"] == "schedule"


@pytest.mark.parametrize(
    ("descriptors", "endpoint", "warned"),
    [(1023, "ipc", True), (1024, "ipc", False), (1023, "tcp", False)],
    indirect=["endpoint"],
)
def test_too_few_descriptors_are_warned_of(start_daemon, descriptors, endpoint, warned):
    daemon = start_daemon(program=limited(descriptors), bind=endpoint)
    assert ("raise `ulimit -Hn` to 1024" in daemon.log()) == warned


def test_zeromq_waits_for_a_monitor_that_has_fallen_behind(socket_folder, leaked):
    """The daemon's spare descriptors rest on this."""
    with zmq.Context() as context, context.socket(zmq.ROUTER) as router:
        router.backlog = 2000
        with open_monitor(router) as monitor:
            router.bind(endpoint := f"ipc://{socket_folder}/router")
            before = len(os.listdir("/proc/self/fd"))
            leak(endpoint, 2000, leaked)

            def accepted():
                return len(os.listdir("/proc/self/fd")) - before - 2000

            wait_for(lambda: accepted() >= 500)
            time.sleep(0.3)
            ahead = accepted()
            for _ in range(1 + 2000):  # the first says that it listens
                monitor.recv_multipart()
            router.disable_monitor()
    assert ahead < 520


def test_leaked_zeromq_sockets_are_waiting_when_it_starts(start_daemon, socket_folder, leaked):
    endpoint = f"ipc://{socket_folder}/daemon"
    sockets = [dealer(endpoint, leaked) for _ in range(700)]
    daemon = start_daemon(program=limited(1024), bind=endpoint)
    daemon.await_log(FULL)
    for each in sockets:
        each.send(report())
    while sockets:  # closing those that have been served makes room for the others
        for served in wait_for(lambda: [each for each in sockets if each.poll(0)]):
            assert receive(served)["type"] == "schedule"
            sockets.remove(served)
            served.close()


def test_the_feeds_connections_count_too(start_daemon, connect, socket_folder, leaked):
    feed = f"ipc://{socket_folder}/feed"
    daemon = start_daemon("--publish", feed, program=limited(128))
    client = connect(daemon.endpoint)
    ask(client, report())
    for _ in range(200):
        leak(feed, 1, leaked)
        status(client)
    daemon.await_log(FULL)
    assert ask(client, report())["type"] == "schedule"


@pytest.fixture
def hidden(start_daemon, connect, socket_folder, leaked):
    """A daemon that has moved its socket file aside, a client of it, and the file's usual path."""
    daemon = start_daemon(program=limited(128), bind=f"ipc://{socket_folder}/daemon")
    client = connect(daemon.endpoint)
    for _ in range(100):
        status(client)
        leak(daemon.endpoint, 1, leaked)
    daemon.await_log(FULL)
    assert not (socket_folder / "daemon").exists()
    return daemon, client, socket_folder / "daemon"


def test_a_hidden_socket_is_still_in_use_and_is_removed_at_the_end(hidden, socket_folder):
    daemon, _, _ = hidden
    assert "already in use" in refusal("serve", "--bind", daemon.endpoint)
    daemon.process.terminate()
    assert daemon.process.wait(PATIENCE_S) == 0
    assert not os.listdir(socket_folder)


def test_a_hidden_socket_does_not_return_over_another_file(hidden, leaked):
    daemon, client, path = hidden
    path.write_text("somebody's")
    leaked.close()
    wait_for(lambda: status(client) and open_descriptors(daemon) < 30)
    daemon.process.terminate()
    assert daemon.process.wait(PATIENCE_S) == 0
    assert [each.read_text() for each in path.parent.iterdir()] == ["somebody's"]


@pytest.mark.parametrize("endpoint", ["tcp", "ipc"], indirect=True)
def test_a_full_daemon_sleeps(start_daemon, connect, endpoint, leaked):
    daemon = start_daemon(program=limited(128), bind=endpoint)
    client = connect(daemon.endpoint)
    for _ in range(200):
        status(client)
        leak(daemon.endpoint, 1, leaked)
    daemon.await_log(FULL)

    def sleeps():
        before_s = daemon.cpu_s()
        time.sleep(0.3)
        return daemon.cpu_s() == before_s

    wait_for(sleeps, timeout_s=10)
