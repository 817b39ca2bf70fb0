"""Reading a trace of a million rows, against a bare parse of the same file in the same run."""

import csv
import multiprocessing
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from scheduler.files.tables.table import Source
from sim_radio.traces.trace_options import TraceOptions
from sim_radio.traces.trace_reader import read_trace

FEW_ROWS, MANY_ROWS, USERS = 100_000, 1_000_000, 4
MOST_GROWTH = 1.5  # of the cost of a row, from the small file to the large one

Lines = Callable[[int], Iterator[str]]


def gains_db(rows: int, columns: int) -> list[list[float]]:
    return np.random.default_rng(0).uniform(-80, -40, (rows, columns)).round(2).tolist()


def wide(rows: int) -> Iterator[str]:
    yield "time_s,a,b,c,d"
    for row, gains in enumerate(gains_db(rows, USERS)):
        yield f"{row / 100:09.2f},{','.join(map(str, gains))}"


def long(rows: int) -> Iterator[str]:
    for row, (gain,) in enumerate(gains_db(rows, 1)):
        yield f"{1.7e9 + row / 400:.4f},tag{row % USERS},{gain}"


def two_runs(rows: int) -> Iterator[str]:
    yield "run,time_s,tag,rssi,channel"
    for row, (gain,) in enumerate(gains_db(rows, 1)):
        run, step = divmod(row, rows // 2)
        yield f"{run},{step / 400:09.4f},tag{row % USERS},{gain},{37 + row % 3}"


def spreadsheet(rows: int) -> Iterator[str]:
    yield "Zeit;a;b;c;d"
    for row, gains in enumerate(gains_db(rows, USERS)):
        day, hour, minute, second = 1 + row // 86400, row // 3600 % 24, row // 60 % 60, row % 60
        cells = ";".join(map(str, gains)).replace(".", ",").replace("-", "\u2212")
        yield f"{day:02}.03.2024 {hour:02}:{minute:02}:{second:02};{cells}"


CASES: dict[str, tuple[Lines, str, TraceOptions]] = {
    "wide": (wide, ",", TraceOptions()),
    "long, gathered": (long, ",", TraceOptions(window_s=0.01)),
    "one run of two": (two_runs, ",", TraceOptions(window_s=0.01, where=[("run", "1")])),
    "dates, decimal commas": (spreadsheet, ";", TraceOptions()),
}


def bare_parse(path: Path, delimiter: str) -> None:
    """Cuts the file into cells and converts nothing."""
    with path.open(encoding="utf-8", newline="") as file:
        for _ in csv.reader(file, delimiter=delimiter):
            pass


def seconds(call: Callable[[], object]) -> float:
    start_s = time.process_time()
    call()
    return time.process_time() - start_s


def peak_bytes() -> int:
    (line,) = (s for s in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in s)
    return int(line.split()[1]) * 1024


def costs(name: str, path: Path) -> tuple[float, float, int]:
    """CPU seconds to read the trace and to parse it barely, and the memory that reading added."""
    _, delimiter, options = CASES[name]
    read, bare = partial(read_trace, Source(path), options), partial(bare_parse, path, delimiter)
    before = peak_bytes()
    first = seconds(read), seconds(bare)
    added = peak_bytes() - before
    return min(first[0], seconds(read)), min(first[1], seconds(bare)), added


def measure(name: str, rows: int, path: Path) -> tuple[float, float]:
    """Prints a line, and returns the time and the memory that a row takes."""
    path.write_text("\n".join(CASES[name][0](rows)) + "\n", encoding="utf-8")
    with multiprocessing.get_context("spawn").Pool(1) as fresh_process:  # for its own peak
        read_s, bare_s, peak = fresh_process.apply(costs, (name, path))
    print(
        f"  {name:<23}{rows:>10,} rows {read_s:6.2f} s {read_s / bare_s:5.1f} x csv.reader"
        f"{peak / 1e6:7.0f} MB {peak / path.stat().st_size:4.1f} x the file"
    )
    return read_s / rows, peak / rows


def main() -> int:
    print("Reading a trace")
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        for name in CASES:
            few, many = (measure(name, n, Path(folder, "trace")) for n in (FEW_ROWS, MANY_ROWS))
            growth = np.divide(many, few)
            met = growth.max() <= MOST_GROWTH
            missed |= not met
            verdict = "linear" if met else "MISSED"
            print(
                f"    a row's time grows {growth[0]:.2f} x, its memory {growth[1]:.2f} x: {verdict}"
            )
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
