"""Runs tasks on several cores, in processes that can be ended at any moment.

The standard pools cannot end a task that is running, and a researcher's own code may hang or crash.
"""

import os
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack, closing, redirect_stdout, suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar, cast

from scheduler.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

# The child takes this process's import path, so that it runs this very installation.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[2:];"
    "from sim_radio.experiment.processes import work; work(int(sys.argv[1]))"
)
_STANDARD_ERROR = 2


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def run_tasks(
    function: Callable[[Task], Result], tasks: Iterable[Task], jobs: int
) -> Generator[tuple[Task, Result | InputError], None, None]:
    """Each task with its result or its error, as it ends. Whatever a task prints goes to stderr.

    No task starts after an error, but those before it are finished, so the first error in the
    order of the tasks is always among the results. One job runs in this process.
    """
    if jobs > 1:
        yield from _in_processes(function, tasks, jobs)
        return
    for task in tasks:
        result = _attempt(function, task)
        yield task, result
        if isinstance(result, InputError):
            return


def _attempt(function: Callable[[Task], Result], task: Task) -> Result | InputError:
    try:
        with redirect_stdout(sys.stderr):
            return function(task)
    except InputError as error:
        return error
    except MemoryError:
        return InputError("out of memory; give it a smaller input, or fewer --jobs")


def _in_processes(
    function: Callable[[Task], Result], tasks: Iterable[Task], jobs: int
) -> Generator[tuple[Task, Result | InputError], None, None]:
    waiting = iter(tasks)
    running: dict[Connection, Task] = {}  # in the order of the tasks

    def hand_out(worker: Connection) -> None:
        for task in waiting:
            running[worker] = task
            _send(worker, task)
            return

    with ExitStack() as stack:
        for worker in [_start_worker(stack) for _ in range(jobs)]:
            _send(worker, function)
            hand_out(worker)
        while running:
            worker = cast(Connection, wait(list(running))[0])
            try:
                result = worker.recv()
            except (EOFError, OSError):
                result = InputError("the process that ran it died")
            if isinstance(result, InputError):
                waiting = iter(())
                while next(reversed(running)) is not worker:
                    running.popitem()
            task = running.pop(worker)
            hand_out(worker)
            yield task, result


def _send(worker: Connection, message: Any) -> None:
    with suppress(OSError):  # a dead worker shows when its answer is due
        worker.send(message)


def _start_worker(stack: ExitStack) -> Connection:
    ours, theirs = socket.socketpair()
    with ours, theirs:
        # In its own session it is spared the terminal's Ctrl-C, which is this process's to handle.
        process = subprocess.Popen(
            [sys.executable, "-u", "-c", _PROGRAM, str(theirs.fileno()), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=_STANDARD_ERROR,
            pass_fds=[theirs.fileno()],
            start_new_session=True,
        )
        worker = stack.enter_context(closing(Connection(ours.detach())))
    stack.enter_context(process)
    stack.callback(process.kill)
    return worker


def work(descriptor: int) -> None:
    """A worker's life. It ends with its parent, however that dies."""
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    parent = Connection(descriptor)
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        function = parent.recv()
        while True:
            parent.send(_attempt(function, parent.recv()))


def _exit_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)
