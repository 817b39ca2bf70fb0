"""Runs the study on several cores, with a progress bar."""

import multiprocessing
import signal
import sys
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor

from sim_radio.figures.study import Study, Task, merge_into

_BAR_CHARACTERS = 30


def run_study(tasks: Sequence[Task], jobs: int) -> Study:
    if jobs == 1:
        return _gather(map(_run, tasks), len(tasks))
    # Processes, since the solver holds the GIL; spawned, since HiGHS may have threads.
    pool = ProcessPoolExecutor(
        min(jobs, len(tasks)),
        multiprocessing.get_context("spawn"),
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        return _gather(pool.map(_run, tasks), len(tasks))
    finally:
        pool.shutdown(cancel_futures=True)


def _run(task: Task) -> Study:
    return task()


def _gather(pieces: Iterable[Study], total: int) -> Study:
    study: Study = {}
    start_s = time.monotonic()
    for done, piece in enumerate(pieces, 1):
        merge_into(study, piece)
        _show_progress(done, total, time.monotonic() - start_s)
    return study


def _show_progress(done: int, total: int, elapsed_s: float) -> None:
    bar = "#" * (_BAR_CHARACTERS * done // total)
    line = f"[{bar:<{_BAR_CHARACTERS}}] {done / total:4.0%} {elapsed_s:4.0f} s"
    if sys.stderr.isatty():
        print(f"\r{line}", end="\n" if done == total else "", file=sys.stderr, flush=True)
    elif 4 * done // total > 4 * (done - 1) // total:  # a log gets a line for each quarter
        print(line, file=sys.stderr)
