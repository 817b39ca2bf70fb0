"""A real daemon and plain ZeroMQ sockets: envelopes, bad requests and greedy clients."""

import threading
from contextlib import contextmanager
from itertools import pairwise

import pytest
import zmq

from tests.daemon_process import wait_for
from tests.daemons import RATE_BPS_HZ, ask, receive, report, status
from tests.scheduler.wire.test_protocol import BAD_REQUESTS

SIMILAR_USERS = {"gain_db": [-56 - user / 200 for user in range(256)], "method": "direct"}


@pytest.mark.parametrize("transport", [0, 1], ids=["tcp", "ipc"])
@pytest.mark.parametrize(
    ("kind", "options"),
    [(zmq.DEALER, {}), (zmq.REQ, {}), (zmq.REQ, {"req_correlate": 1, "req_relaxed": 1})],
    ids=["dealer", "req", "correlated req"],
)
def test_each_bad_request_gets_its_error_and_the_next_is_served(
    shared_daemon, connect, transport, kind, options
):
    socket = connect(shared_daemon.endpoints[transport], kind, **options)
    for frame, (payload, code, _) in enumerate(BAD_REQUESTS.values()):
        assert ask(socket, payload)["code"] == code
        reply = ask(socket, report(frame=frame))
        assert reply["frame"] == frame
        assert reply["min_rate_bps_hz"] == pytest.approx(RATE_BPS_HZ, abs=1e-5)


@pytest.mark.parametrize("kind", [zmq.DEALER, zmq.REQ], ids=["dealer", "req"])
@pytest.mark.parametrize("parts", [2, 1000])
def test_a_multipart_request_gets_one_error(shared_daemon, connect, kind, parts):
    socket = connect(shared_daemon.endpoint, kind)
    socket.send_multipart([report(frame=1)] * parts)
    reply = receive(socket)
    assert (reply["code"], reply["frame"]) == ("bad_request", 1)
    assert f"{parts} frames" in reply["message"]
    assert ask(socket, report(frame=2))["frame"] == 2


def test_the_whole_envelope_comes_back(shared_daemon, connect):
    socket = connect(shared_daemon.endpoint)
    socket.send_multipart([b"proxy", b"client", b"", report()])
    assert socket.recv_multipart()[:-1] == [b"proxy", b"client", b""]


def test_a_request_of_megabytes_is_still_told_why(shared_daemon, connect):
    socket = connect(shared_daemon.endpoint, zmq.REQ)
    assert ask(socket, report(gain_db=[-60.0] * 400_000))["code"] == "too_large"


def test_stale_reports_are_superseded_and_all_are_answered_once(start_daemon, connect):
    daemon = start_daemon()
    socket = connect(daemon.endpoint)
    ask(socket, report(**SIMILAR_USERS))
    daemon.pause()
    socket.send(report(frame=-1, **SIMILAR_USERS))  # keeps it busy while the rest arrive
    for frame in range(600):
        socket.send(report(frame=frame, cell=("lab", "hall", None)[frame % 3]))
    daemon.pause(False)
    replies = {reply["frame"]: reply for reply in (receive(socket) for _ in range(601))}
    outcomes = [replies[frame].get("code", "solved") for frame in range(600)]
    assert set(outcomes[2::3]) == {"solved"}  # those without a cell
    assert outcomes[-3:] == ["solved"] * 3
    assert set(outcomes) == {"solved", "superseded"}
    assert status(socket)["counters"]["superseded"] == outcomes.count("superseded") > 200


@contextmanager
def flooding(socket, payload):
    """Keeps the daemon's queue for this socket full, and never reads."""
    stop = threading.Event()

    def flood():
        while not stop.is_set():
            if socket.poll(20, zmq.POLLOUT):
                socket.send(payload)

    thread = threading.Thread(target=flood)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def test_a_flood_gets_one_turn_for_each_of_another_cell(start_daemon, connect):
    daemon = start_daemon()
    radio = connect(daemon.endpoint)
    heavy = report(gain_db=SIMILAR_USERS["gain_db"][:128], method="direct")
    with flooding(connect(daemon.endpoint, rcvhwm=1), heavy):
        wait_for(lambda: status(radio)["counters"]["schedules"] > 5)
        counts = [status(radio)["counters"]["schedules"] for _ in range(21)]
    # Counted in solves, not seconds. Served in order of arrival, each would wait for hundreds.
    waits = sorted(later - earlier for earlier, later in pairwise(counts))
    assert waits[len(waits) // 2] <= 30


@pytest.mark.slow
@pytest.mark.parametrize(
    ("payload", "dropped"),
    [(report(cell="flood"), 20_000), (b"\xc1" * 60_000, 2000), (report(**SIMILAR_USERS), 60)],
    ids=["stale", "garbage", "large replies"],
)
def test_a_client_that_never_reads_stalls_nobody_and_takes_bounded_memory(
    start_daemon, connect, socket_folder, payload, dropped
):
    daemon = start_daemon(bind=f"ipc://{socket_folder}/daemon")
    radio = connect(daemon.endpoint)
    before_mb = daemon.resident_mb()

    def enough_dropped():
        assert ask(radio, report(cell="lab"))["type"] == "schedule"
        return status(radio)["counters"]["dropped_replies"] >= dropped

    with flooding(connect(daemon.endpoint, rcvhwm=1, sndhwm=10), payload):
        wait_for(enough_dropped, 120)
    assert daemon.resident_mb("VmHWM") - before_mb < 30  # 70 large replies alone are 50 MB
    assert len(daemon.log().splitlines()) < 20


def test_a_burst_of_huge_requests_leaves_no_memory_behind(start_daemon, connect):
    daemon = start_daemon()
    socket = connect(daemon.endpoint)
    ask(socket, report())
    before_mb = daemon.resident_mb()
    huge = report(gain_db=[-60.0] * 400_000)
    for _ in range(100):
        socket.send(huge, copy=False)
    assert {receive(socket)["code"] for _ in range(100)} == {"too_large"}
    assert daemon.resident_mb("VmHWM") < 256  # the systemd unit's limit
    assert daemon.resident_mb() - before_mb < 5


def test_many_cell_names_leave_a_bounded_status(shared_daemon, connect):
    socket = connect(shared_daemon.endpoint)
    for number in range(200):
        ask(socket, report(cell=f"cell {number}"))
    names = [cell["cell"] for cell in status(socket)["cells"]]
    assert names == [f"cell {number}" for number in range(136, 200)]
