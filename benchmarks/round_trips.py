"""Round trips at frame cadence, to a daemon and to a ROUTER that does no work."""

import multiprocessing
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from multiprocessing.connection import Connection
from typing import Any

import msgpack
import numpy as np
import zmq
from numpy.typing import NDArray

import scheduler
from hal import SchedulerClient
from scheduler.wire.protocol import new_packer
from scheduler.wire.sockets import Socket
from tests.daemon_process import ANY_PORT

Report = dict[str, Any]
Caller = Callable[[int], object]  # makes the round trip of that frame

FRAME_S = 1e-3
PATIENCE_S = 30.0
_BLOCK_FRAMES = 50


def similar_gains_db(users: int, draws: int) -> NDArray[np.float64]:
    """Cells whose gains lie within 1.5 dB: the hard case, which needs the most slots."""
    return np.random.default_rng(users).uniform(-57.5, -56.0, (draws, users))


def reports_for(gain_db: NDArray[np.float64], **settings: Any) -> list[Report]:
    """A report for each row of a frames x users array."""
    return [
        {"cell": "bench", "frame": frame, "gain_db": row, **settings}
        for frame, row in enumerate(gain_db.tolist())
    ]


def request_bytes(report: Report) -> bytes:
    return bytes(new_packer().pack({"v": 1, "type": "report", **report}))


@contextmanager
def _child(function: Callable[..., None], *arguments: object) -> Iterator[None]:
    process = multiprocessing.get_context("spawn").Process(target=function, args=arguments)
    process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()


def _serve_ready_made(replies: dict[bytes, bytes], parent: Connection) -> None:
    socket = zmq.Context().socket(zmq.ROUTER)
    socket.bind(ANY_PORT)
    parent.send(socket.getsockopt_string(zmq.LAST_ENDPOINT))
    while True:
        frames = socket.recv_multipart()
        frames[-1] = replies[frames[-1]]
        socket.send_multipart(frames)


@contextmanager
def bare_router(reports: Sequence[Report]) -> Iterator[str]:
    """A process that answers each of these reports with its schedule, solved beforehand."""
    replies = {request_bytes(r): msgpack.packb(scheduler.solve(**r).to_wire()) for r in reports}
    ours, theirs = multiprocessing.Pipe()
    with _child(_serve_ready_made, replies, theirs):
        yield ours.recv()


def paced(frames: int) -> Iterator[int]:
    """Counts frames at 1 kHz. After an overrun it starts afresh instead of catching up."""
    due_s = time.perf_counter()
    for frame in range(frames):
        due_s = max(due_s + FRAME_S, time.perf_counter())
        time.sleep(max(due_s - time.perf_counter(), 0.0))
        yield frame


@contextmanager
def bytes_caller(endpoint: str, reports: Sequence[Report]) -> Iterator[Caller]:
    """Neither packs nor unpacks, so that no work of its own dilutes the daemon's."""
    payloads = [request_bytes(report) for report in reports]
    with dealer(endpoint) as socket:

        def call(frame: int) -> None:
            socket.send(payloads[frame % len(payloads)])
            if b"schedule" not in socket.recv()[:32]:
                raise RuntimeError("a report was not scheduled")

        yield call


@contextmanager
def client_caller(endpoint: str, reports: Sequence[Report]) -> Iterator[Caller]:
    """From a list of gains to a `Schedule`, as a radio's loop has it."""
    with SchedulerClient(endpoint) as client:
        yield lambda frame: client.request(timeout_s=PATIENCE_S, **reports[frame % len(reports)])


def round_trips_s(
    callers: Sequence[Caller],
    frames: int,
    before_block: Callable[[int], None] = lambda turn: None,
    block_frames: int = _BLOCK_FRAMES,
) -> list[NDArray[np.float64]]:
    """Times each caller, in alternating blocks at 1 kHz."""
    times_s: list[list[float]] = [[] for _ in callers]
    for first in range(0, frames, block_frames):
        for turn, (call, measured_s) in enumerate(zip(callers, times_s, strict=True)):
            before_block(turn)
            for offset in paced(block_frames + 1):
                start_s = time.perf_counter()
                call(first + offset)
                if offset:  # a block's first frame follows a pause, not a frame
                    measured_s.append(time.perf_counter() - start_s)
    return [np.array(measured_s) for measured_s in times_s]


def _flood(endpoint: str, payload: bytes) -> None:
    with dealer(endpoint) as socket:
        while True:
            socket.send(payload)


def flood(endpoint: str, payload: bytes) -> AbstractContextManager[None]:
    """A process that sends as fast as it can, and never reads."""
    return _child(_flood, endpoint, payload)


def _spin() -> None:
    while True:
        pass


@contextmanager
def spinning(processes: int) -> Iterator[None]:
    """Stands in for the rest of a busy testbed."""
    with ExitStack() as stack:
        for _ in range(processes):
            stack.enter_context(_child(_spin))
        yield


@contextmanager
def dealer(endpoint: str) -> Iterator[Socket]:
    socket: Socket = zmq.Context.instance().socket(zmq.DEALER)
    with socket:
        socket.linger, socket.rcvtimeo = 0, int(PATIENCE_S * 1000)
        socket.connect(endpoint)
        yield socket


def pipelined_s(endpoints: Sequence[str], reports: Sequence[Report], count: int) -> float:
    """How long the daemons take for `count` reports each, with their queues kept full."""
    window = 32
    payloads = [request_bytes({**report, "cell": None}) for report in reports]  # none superseded
    with ExitStack() as stack:
        sockets = [stack.enter_context(dealer(endpoint)) for endpoint in endpoints]
        start_s = time.perf_counter()
        for index in range(count + window):
            for socket in sockets:
                if index < count:
                    socket.send(payloads[index % len(payloads)])
                if index >= window and b"schedule" not in socket.recv():
                    raise RuntimeError("a report was not scheduled")
        return time.perf_counter() - start_s
