import logging
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from scheduler.kernels import files_ending
from scheduler.runtime import child as child_module
from scheduler.runtime.child import Child
from scheduler.runtime.warner import Warner
from tests.daemon_process import ROOT, wait_for
from tests.processes import ended_afterwards, is_alive

ERRANDS = "tests.scheduler.runtime.errands"
STALL_S = 0.3
PARENT = f"""
import logging, sys
from scheduler.runtime import child as module
from scheduler.runtime.warner import Warner
module._CHECK_S, module._STALL_S = {STALL_S / 6}, {STALL_S}
child = module.Child("it", "{ERRANDS}:evaluate", Warner(logging.getLogger()))
"""


@pytest.fixture
def start(monkeypatch):
    monkeypatch.setattr(child_module, "_CHECK_S", STALL_S / 6)
    monkeypatch.setattr(child_module, "_STALL_S", STALL_S)

    def started(errand="evaluate", **options):
        child = Child("a helper", f"{ERRANDS}:{errand}", Warner(logging.getLogger()), **options)
        return stack.enter_context(closing(child))

    with ExitStack() as stack:
        yield started


def ask(child, message):
    child.send(message)
    return child.receive()


def parent(lines):
    command = [sys.executable, "-u", "-c", PARENT + lines]
    return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True)


def test_no_other_file_starts_a_process():
    starts = re.compile(
        r"\b(subprocess|multiprocessing|ProcessPoolExecutor|posix_spawnp?)\b"
        r"|\bos\.(fork|system|popen|spawn|exec)"
    )
    paths = [ROOT / path for end in (".py", ".pyx") for path in files_ending(str(ROOT), end)]
    found = [path for path in paths if starts.search(path.read_text("utf-8"))]
    assert found == [ROOT / "scheduler/runtime/child.py"]


def test_messages_arrive_whole_and_closing_leaves_nothing(start):
    descriptors = set(os.listdir("/proc/self/fd"))
    child = start("echo")
    for message in (b"", os.urandom(3_000_000), {"gain_db": [-50.0, None]}, None):
        assert ask(child, message) == message
    child.close()
    assert set(os.listdir("/proc/self/fd")) <= descriptors
    assert not os.path.exists(f"/proc/{child.pid}")


def test_what_it_prints_is_logged_harmlessly_and_explains_its_end(start, caplog):
    child = start()
    assert ask(child, r"print('\x1b[2J')") is None
    with pytest.raises(ChildProcessError, match="status 1: ZeroDivisionError"):
        ask(child, "1 / 0")
    assert caplog.messages[:2] == [
        r"a helper: \x1b[2J",
        "a helper: Traceback (most recent call last):",
    ]


def test_it_outlives_the_thread_that_started_it(start):
    with ThreadPoolExecutor(1) as thread:
        child = thread.submit(start).result()
        assert ask(child, "1") == 1
    assert ask(child, "imported('time').sleep(0.05) or 2") == 2


def test_it_holds_no_descriptor_of_ours(start):
    reading, writing = os.pipe()
    os.set_inheritable(writing, True)
    os.set_blocking(reading, False)
    assert ask(start(), "1") == 1
    os.close(writing)
    assert os.read(reading, 1) == b""
    os.close(reading)


def test_it_leaves_stop_signals_to_its_parent(start):
    child = start()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        os.kill(child.pid, number)
    assert ask(child, "1") == 1


def test_stuck_in_c_it_ends_with_its_parent_and_so_does_its_own_child():
    errand = "parent.send(imported('os').spawnlp(1, 'sleep', 'sleep', '99')), sum(range(10**11))"
    lines = f"child.send({errand!r}); print(child.pid, child.receive()); child.receive()"
    with parent(lines) as process:
        pids = [int(pid) for pid in process.stdout.readline().split()]
        process.kill()
    with ended_afterwards(pids):
        assert len(pids) == 2
        wait_for(lambda: not any(map(is_alive, pids)))


def test_a_crash_shows_though_a_fork_holds_the_channel(start):
    errand = "imported('os')._exit(3) if imported('os').fork() else imported('time').sleep(99)"
    with pytest.raises(ChildProcessError, match="status 3"):
        ask(start(interactive=True), errand)


def test_a_parent_may_have_closed_its_standard_descriptors():
    lines = "child.send('print(1) or 7'); sys.exit(child.receive())"
    program = "import os; os.closerange(0, 3)" + PARENT + lines
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT).returncode == 7


@pytest.mark.slow
@pytest.mark.parametrize(
    ("errand", "fate"),
    [
        (f"imported('signal').raise_signal({signal.SIGSTOP:d})", "it was stopped for 0.3 s"),
        ("imported('time').sleep(99)", "it slept for 0.3 s"),
        ("sum(range(10**11))", "it gave no answer in 2 s"),
    ],
)
def test_a_stall_ends_it(start, monkeypatch, errand, fate):
    child = start()
    assert ask(child, "1") == 1
    monkeypatch.setattr(child_module, "_LIMIT_S", 2.0 if "sum" in errand else 120.0)
    with pytest.raises(ChildProcessError, match=fate):
        ask(child, errand)
    assert not is_alive(child.pid)


def test_neither_a_long_computation_nor_idleness_is_a_stall(start):
    child = start()
    busy = f"any(t > {3 * STALL_S} for t in iter(imported('time').process_time, None))"
    assert ask(child, busy)
    time.sleep(3 * STALL_S)
    assert ask(child, "1") == 1


def test_short_waits_do_not_add_up_to_a_stall(start):
    child = start()
    for _ in range(100):
        assert ask(child, "imported('time').sleep(0.01)") is None


def test_a_users_code_may_sleep_and_is_continued_if_stopped(start, caplog):
    child = start(interactive=True)
    assert ask(child, f"imported('time').sleep({5 * STALL_S})") is None
    assert ask(child, f"imported('signal').raise_signal({signal.SIGSTOP:d})") is None
    assert "a helper was stopped for 0.3 s; letting it go on" in caplog.messages


def test_a_pause_of_the_whole_job_is_no_stall():
    errand = "parent.send(0) or any(t > 1 for t in iter(imported('time').process_time, None))"
    lines = f"child.send({errand!r}); child.receive(); print(child.pid); print(child.receive())"
    with parent(lines) as process:
        pid = int(process.stdout.readline())
        for each in (process.pid, pid):
            os.kill(each, signal.SIGSTOP)
        time.sleep(3 * STALL_S)
        for each in (process.pid, pid):
            os.kill(each, signal.SIGCONT)
        assert process.stdout.read() == "True\n"
