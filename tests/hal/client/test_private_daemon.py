import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest

from hal import SchedulerClient, private_daemon
from tests.daemon_process import ROOT, wait_for
from tests.daemons import PATIENCE_S
from tests.processes import children, ended_afterwards, is_alive


@pytest.mark.slow
def test_it_outlives_its_thread_and_is_continued_if_stopped(caplog):
    with ExitStack() as stack:
        with ThreadPoolExecutor(1) as thread:
            endpoint = thread.submit(stack.enter_context, private_daemon()).result()
        client = stack.enter_context(SchedulerClient(endpoint))
        os.kill(client.status(timeout_s=PATIENCE_S)["pid"], signal.SIGSTOP)
        assert client.request(gain_db=[-50], timeout_s=PATIENCE_S).slots
    assert "the private daemon was stopped for 3 s" in caplog.text


def test_it_keeps_the_real_time_priority_of_the_loop_that_waits_for_it():
    def policy():
        try:
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))  # of this thread alone
        except PermissionError:
            pytest.skip("real-time priority is not allowed here")
        with private_daemon() as endpoint, SchedulerClient(endpoint) as client:
            return os.sched_getscheduler(client.status(timeout_s=PATIENCE_S)["pid"])

    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(policy).result() == os.SCHED_FIFO


def test_even_a_stopped_one_tidies_up_after_a_killed_parent():
    program = "import hal\nwith hal.private_daemon() as e: print(e, flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], cwd=ROOT, text=True, **pipes) as parent:
        folder = Path(parent.stdout.readline().strip().removeprefix("ipc://")).parent
        with ended_afterwards(children(parent.pid)) as (pid,):
            os.kill(pid, signal.SIGSTOP)
            parent.kill()
            wait_for(lambda: not is_alive(pid))
    assert not folder.exists()


FORK_OUTLIVES_IT = """
import os, hal
wait, release = os.pipe()
with hal.private_daemon() as endpoint:
    if not os.fork():
        os.close(release), os.read(wait, 1), os._exit(0)
assert not os.path.exists(os.path.dirname(endpoint.removeprefix("ipc://")))
"""
FORK_LEAVES_THE_BLOCK = f"""
import os, sys, hal
with hal.private_daemon() as endpoint:
    if not os.fork():
        sys.exit()
    os.wait()
    with hal.SchedulerClient(endpoint) as client:
        assert client.request(gain_db=[-50], timeout_s={PATIENCE_S}).slots
"""


@pytest.mark.parametrize(
    "program", [FORK_OUTLIVES_IT, FORK_LEAVES_THE_BLOCK], ids=["stays", "exits"]
)
def test_it_belongs_to_the_process_that_started_it_and_to_no_fork(program):
    result = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
