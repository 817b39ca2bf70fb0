"""Runs tasks on several cores, in processes that can be ended at any moment.

The standard pools cannot end a task that is running, and a researcher's own code may hang or crash.
"""

import logging
import os
import sys
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack, closing, redirect_stdout
from functools import partial
from typing import TypeVar

from scheduler.errors import InputError
from scheduler.runtime.child import Channel, Child, readable
from scheduler.runtime.warner import Warner

log = logging.getLogger(__name__)

Task = TypeVar("Task")
Result = TypeVar("Result")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def run_tasks(
    function: Callable[[Task], Result], tasks: Iterable[Task], jobs: int, *, foreign: bool = False
) -> Generator[tuple[Task, Result | InputError], None, None]:
    """Each task with its result or its error, as it ends. Whatever a task prints goes to stderr.

    No task starts after an error, but those before it are finished, so the first error in the
    order of the tasks is always among the results. One job runs in this process, unless it has
    `foreign` code, which could get stuck in C and deafen us to signals, and no debugger watches.
    """
    if jobs > 1 or (foreign and not _is_debugged()):
        yield from _in_processes(function, tasks, jobs)
        return
    for task in tasks:
        result = _attempt(function, task)
        yield task, result
        if isinstance(result, InputError):
            return


def _is_debugged() -> bool:
    """Or profiled. Since Python 3.12 such tools may take the ids 0 and 2 of `sys.monitoring`."""
    monitoring = getattr(sys, "monitoring", None)
    tools = [monitoring.get_tool(0), monitoring.get_tool(2)] if monitoring else []
    return any([sys.gettrace(), sys.getprofile(), *tools])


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
    waiting, warner = iter(tasks), Warner(log)
    running: dict[Child, Task] = {}  # in the order of the tasks
    dismissed: list[Child] = []

    def hand_out(worker: Child) -> None:
        for task in waiting:
            running[worker] = task
            worker.send(task)
            return
        worker.hang_up()
        dismissed.append(worker)

    with ExitStack() as stack:
        start = partial(Child, "a study's process", f"{__name__}:work", warner, interactive=True)
        for worker in [stack.enter_context(closing(start())) for _ in range(jobs)]:
            stack.callback(worker.kill)  # so that all die together, even those that still start
            worker.send(function)
            hand_out(worker)
        while running:
            worker = readable(list(running))[0]
            try:
                result = worker.receive()
            except ChildProcessError as error:
                result = InputError(f"the process that ran it died: {error}")
            if isinstance(result, InputError):
                waiting = iter(())
                while next(reversed(running)) is not worker:
                    running.popitem()
            yield running.pop(worker), result
            hand_out(worker)  # only now, so that a signal during that task cannot lose this result
        for worker in dismissed:
            worker.let_finish()


def work(parent: Channel) -> None:
    function = parent.receive()
    while True:
        parent.send(_attempt(function, parent.receive()))
