"""SchedulerClient and the private daemon."""

import os
import resource
import subprocess
import sys
import threading
from contextlib import ExitStack
from pathlib import Path

import msgpack
import numpy as np
import pytest
import zmq

import scheduler
from hal import SchedulerClient, SchedulerError, SchedulerTimeout, private_daemon
from tests.daemon_process import ANY_PORT, ROOT, wait_for
from tests.daemons import GAIN_DB, PATIENCE_S, RATE_BPS_HZ


@pytest.fixture
def client(shared_daemon):
    with SchedulerClient(shared_daemon.endpoint) as client:
        yield client


def test_numpy_input_gets_the_librarys_schedule(client):
    report = {"gain_db": np.array([*GAIN_DB, np.nan], np.float32), "frame": np.int64(4)}
    schedule = client.request(timeout_s=PATIENCE_S, **report)
    assert schedule == scheduler.solve(**report)
    assert schedule.rate_bps_hz == pytest.approx([RATE_BPS_HZ, RATE_BPS_HZ, 0], abs=1e-5)


def test_the_largest_reply_arrives(client):
    gain_db = np.linspace(-56, -57, 256)
    schedule = client.request(gain_db=gain_db, method="direct", timeout_s=PATIENCE_S)
    assert len(schedule.slots) > 200
    assert client.status(timeout_s=PATIENCE_S)["type"] == "status"


@pytest.mark.parametrize("report", [{"gain_db": [3.0]}, {"gain_db": [-50], "shceme": "sum-tdma"}])
def test_a_refusal_reads_as_it_does_in_the_library(client, report):
    with pytest.raises(scheduler.InputError) as local:
        scheduler.solve(**report)
    with pytest.raises(scheduler.InputError) as remote:
        client.request(timeout_s=PATIENCE_S, **report)
    assert str(remote.value) == str(local.value)


def test_a_request_that_would_break_the_connection_is_refused_before_it_is_sent(client):
    with pytest.raises(scheduler.InputError) as caught:
        client.request(gain_db=np.zeros(1_000_000))
    assert caught.value.code == "too_large"


@pytest.mark.parametrize("endpoints", [[], "localhost:5570", ANY_PORT, "tcp://a b:1", [5570]])
def test_a_bad_endpoint_is_an_input_error(endpoints):
    with pytest.raises(scheduler.InputError):
        SchedulerClient(endpoints)


def test_every_call_has_a_finite_timeout(client):
    with pytest.raises(scheduler.InputError, match="finite"):
        client.request(gain_db=GAIN_DB, timeout_s=float("inf"))
    with pytest.raises(SchedulerTimeout):
        client.request(gain_db=GAIN_DB, timeout_s=-1)


def test_a_late_reply_is_never_taken_for_the_next_even_with_the_same_frame(start_daemon):
    daemon = start_daemon()
    with SchedulerClient(daemon.endpoint) as client:
        client.status(timeout_s=PATIENCE_S)
        daemon.pause()
        for gain_db in ([-40], [40]):  # a schedule and an error will come late
            with pytest.raises(SchedulerTimeout, match="no reply"):
                client.request(gain_db=gain_db, frame=1, timeout_s=0.01)
        daemon.pause(False)
        assert client.request(gain_db=GAIN_DB, frame=1, timeout_s=PATIENCE_S).users == [0, 1]


def test_a_process_with_many_open_files_is_served(shared_daemon):
    if resource.getrlimit(resource.RLIMIT_NOFILE)[0] < 1200:
        pytest.skip("this process may not open enough files to pass select()'s limit")
    with ExitStack() as stack:
        for _ in range(1030):
            stack.enter_context(open(os.devnull))
        client = stack.enter_context(SchedulerClient(shared_daemon.endpoint))
        assert client.request(gain_db=GAIN_DB, timeout_s=PATIENCE_S).users == [0, 1]


@pytest.fixture
def request_answered_with():
    """Asks for frame 1 of a stand-in that gives the reply."""

    def request(reply):
        with zmq.Context() as context, context.socket(zmq.REP) as fake:
            fake.bind(ANY_PORT)
            thread = threading.Thread(target=lambda: fake.recv() and fake.send(reply))
            thread.start()
            try:
                with SchedulerClient(fake.last_endpoint.decode()) as client:
                    return client.request(gain_db=GAIN_DB, frame=1, timeout_s=PATIENCE_S)
            finally:
                thread.join()

    return request


def test_unknown_keys_in_a_reply_are_ignored(request_answered_with):
    schedule = scheduler.solve(gain_db=GAIN_DB, frame=1)
    assert request_answered_with(msgpack.packb({**schedule.to_wire(), "new": 1})) == schedule


def test_what_is_not_this_frames_schedule_is_a_scheduler_error(request_answered_with):
    replies = {
        "another cell or frame": scheduler.solve(gain_db=GAIN_DB, frame=2).to_wire(),
        "not a schedule": {"type": "schedule"},
        "not a msgpack map": [],
        r"broke\\x1b": {"type": "error", "code": "internal", "message": "broke\x1b"},
    }
    for cause, reply in replies.items():
        with pytest.raises(SchedulerError, match=cause):
            request_answered_with(msgpack.packb(reply))


def test_a_private_daemon_takes_only_cell_settings_and_leaves_nothing(tmp_path):
    config = tmp_path / "wpnoma.toml"
    config.write_text('scheme = "sum-tdma"\nrecord = "run.rec"')
    with private_daemon(config) as endpoint, SchedulerClient(endpoint) as client:
        assert client.request(gain_db=GAIN_DB, timeout_s=PATIENCE_S).scheme == "sum-tdma"
        pid = client.status(timeout_s=PATIENCE_S)["pid"]
    assert not Path(f"/proc/{pid}").exists()
    assert not Path(endpoint.removeprefix("ipc://")).parent.exists()
    assert list(tmp_path.iterdir()) == [config]


def test_a_private_daemon_passes_on_a_mistake_in_its_settings(tmp_path):
    (tmp_path / "bad.toml").write_text("noise = 1")
    with pytest.raises(scheduler.InputError, match="noise"), private_daemon(tmp_path / "bad.toml"):
        pass


def test_a_private_daemon_does_not_outlive_a_killed_parent():
    program = "import hal\nwith hal.private_daemon() as e: print(e, flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], cwd=ROOT, text=True, **pipes) as parent:
        folder = Path(parent.stdout.readline().strip().removeprefix("ipc://")).parent
        assert (folder / "daemon").exists()
        parent.kill()
        assert parent.stderr.read() == ""  # the daemon shares this pipe, so it has ended too
    wait_for(lambda: not folder.exists())


FORKING = """
import os, signal, sys
from hal import SchedulerClient
def ask(frames):
    for frame in frames:
        assert client.request(gain_db=[-50], frame=frame, timeout_s=30).frame == frame
with SchedulerClient(sys.argv[1]) as client:
    ask([0])
    child = os.fork()
    signal.alarm(60)
    ask(range(1, 50) if child else range(50, 100))
    if child:
        assert os.waitpid(child, 0)[1] == 0
        ask([100])  # the child has closed its copy
"""


def test_a_client_inherited_through_fork_serves_both_processes(shared_daemon):
    subprocess.run([sys.executable, "-c", FORKING, shared_daemon.endpoint], cwd=ROOT, check=True)


def test_a_daemon_that_dies_with_a_report_unanswered_costs_no_frame(start_daemon):
    main, standby = start_daemon(), start_daemon()
    with SchedulerClient([main.endpoint, standby.endpoint]) as client:
        wait_for(lambda: client.status(timeout_s=PATIENCE_S)["pid"] == main.process.pid)
        main.pause()
        threading.Timer(0.1, main.process.kill).start()
        assert client.request(gain_db=GAIN_DB, timeout_s=PATIENCE_S).users == [0, 1]
        assert client.endpoint == standby.endpoint
