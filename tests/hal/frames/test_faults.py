"""The frame loop against daemons in other processes, which die, stall and come back."""

import itertools
import subprocess
import sys
import threading
import time

import pytest
import zmq

from hal import Estimate, SchedulerClient, run_frames
from scheduler import Schedule, verify
from tests.daemon_process import ANY_PORT, ROOT, wait_for
from tests.daemons import PATIENCE_S, ask, report, status

HOLD_FRAMES = 2
DEADLINE_S = 0.05


def gain_db(frame):
    """Far enough apart from frame to frame that no schedule suits two of them."""
    return [-40.0 - frame % 31, -45.0 - frame % 29]


class CountingRadio:
    def __init__(self):
        self.frames = itertools.count()

    def estimate(self):
        time.sleep(0.001)
        frame = next(self.frames)
        return Estimate(frame, ["a", "b"], gain_db(frame))

    def apply(self, schedule):
        return None

    def close(self):
        pass


def run_script(client, script, deadline_s=DEADLINE_S):
    """Runs one loop while `script`, a generator, acts between frames.

    The script yields the outcome to wait for: `s` scheduled, `h` held, `-` harvest only. Returns
    the outcomes of each wait, after checking that every fresh schedule was its own frame's.
    """
    records, waits, stop = [], [""], threading.Event()
    wanted = next(script)
    give_up_s = time.monotonic() + PATIENCE_S

    def on_frame(record):
        nonlocal wanted
        records.append(record)
        waits[-1] += "s" if record.miss is None else "h" if record.schedule else "-"
        assert time.monotonic() < give_up_s, f"still waiting for {wanted}: {waits}"
        if waits[-1].endswith(wanted):
            if wanted := next(script, None):
                waits.append("")
            else:
                stop.set()

    options = {"deadline_s": deadline_s, "hold_frames": HOLD_FRAMES}
    stats = run_frames(CountingRadio(), client, on_frame=on_frame, stop=stop, **options)
    counts = ["".join(waits).count(outcome) for outcome in "sh-"]
    assert [stats.scheduled, stats.held, stats.harvest_only] == counts
    for record in records:
        if record.miss is None:
            assert verify(record.schedule, users=["a", "b"], gain_db=record.estimate.gain_db)
    return waits


@pytest.fixture(params=["tcp", "ipc"])
def address(request, socket_folder):
    return ANY_PORT if request.param == "tcp" else f"ipc://{socket_folder}/daemon"


class RequestSocketClient:
    """What a lab would write around a REQ socket."""

    def __init__(self, socket):
        self.socket = socket

    def request(self, *, timeout_s, **keys):
        return Schedule.from_wire(ask(self.socket, report(**keys)))


@pytest.mark.parametrize("transport", [0, 1], ids=["tcp", "ipc"])
def test_the_loop_runs_over_dealer_and_req(shared_daemon, connect, transport):
    endpoint = shared_daemon.endpoints[transport]
    with SchedulerClient(endpoint) as dealer:
        for client in (dealer, RequestSocketClient(connect(endpoint, zmq.REQ))):
            assert run_script(client, iter(["s" * 50]), PATIENCE_S) == ["s" * 50]


def test_a_killed_daemon_is_held_for_then_replaced(start_daemon, address):
    daemon = start_daemon(bind=address)

    def script():
        yield "sss"
        daemon.kill()
        yield "--"
        start_daemon(bind=daemon.endpoint)
        yield "sss"

    with SchedulerClient(daemon.endpoint) as client:
        assert run_script(client, script())[1] == "hh--"


def test_a_daemon_that_starts_late_is_found_and_gets_no_stale_report(start_daemon, socket_folder):
    endpoint = f"ipc://{socket_folder}/daemon"

    def script():
        yield "-" * 10
        start_daemon(bind=endpoint)
        yield "s"

    with SchedulerClient(endpoint) as client:
        before, after = run_script(client, script())
        counters = client.status(timeout_s=PATIENCE_S)["counters"]
    assert before == "-" * 10
    assert counters["schedules"] + counters["superseded"] <= len(after)


def test_a_stopped_daemons_late_replies_are_never_applied(start_daemon, address):
    daemon = start_daemon(bind=address)

    def script():
        yield "sss"
        daemon.pause()
        yield "-" * 6
        daemon.pause(False)
        yield "sss"

    with SchedulerClient(daemon.endpoint) as client:
        assert run_script(client, script())[1] == "hh" + "-" * 6


@pytest.mark.slow
@pytest.mark.parametrize(("fault", "most_misses"), [("killed", 0), ("stopped", 1)])
def test_the_client_moves_to_its_standby_and_back(start_daemon, fault, most_misses):
    main, standby = start_daemon(), start_daemon()
    client = SchedulerClient([main.endpoint, standby.endpoint])

    def until_served_by(daemon):
        yield "s"
        while client.endpoint != daemon.endpoint:
            yield "s"

    def script():
        yield from until_served_by(main)
        yield "s" * 50  # by now both are connected
        main.kill() if fault == "killed" else main.pause()
        yield "ss"
        assert client.endpoint == standby.endpoint
        if fault == "killed":
            start_daemon(bind=main.endpoint)
        else:
            main.pause(False)
        yield from until_served_by(main)

    with client:
        waits = run_script(client, script(), deadline_s=0.5)
    assert max(len(wait) - wait.count("s") for wait in waits) <= most_misses


RADIO = """
import sys
from hal import SchedulerClient, run_frames
from tests.hal.frames.test_faults import CountingRadio
client, frames = SchedulerClient(sys.argv[1]), int(sys.argv[2])
print(run_frames(CountingRadio(), client, frames=frames, deadline_s=30).scheduled)
"""


def test_a_radio_that_is_killed_and_restarts_at_frame_0_is_served(start_daemon, connect):
    daemon = start_daemon()
    command = [sys.executable, "-c", RADIO, daemon.endpoint]
    watcher = connect(daemon.endpoint)
    with subprocess.Popen([*command, "1000000"], cwd=ROOT) as first:
        try:
            wait_for(lambda: status(watcher)["counters"]["schedules"] > 50)
        finally:
            first.kill()
    assert subprocess.check_output([*command, "20"], cwd=ROOT, text=True) == "20\n"
