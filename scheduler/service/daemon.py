"""Puts the daemon together, and runs it until it is told to stop."""

import gc
import os
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path

import zmq

from scheduler.errors import InputError
from scheduler.service.access import Gate
from scheduler.service.adviser import Adviser
from scheduler.service.config import CellSettings, Config
from scheduler.service.connection_limit import ConnectionLimit
from scheduler.service.handler import Handler
from scheduler.service.logs import log
from scheduler.service.metrics import Collector
from scheduler.service.recorder import Recorder
from scheduler.service.router import new_socket
from scheduler.service.saving import is_being_saved
from scheduler.service.server import Observer, Server
from scheduler.service.signals import Signals
from scheduler.service.stats import Stats
from scheduler.service.systemd import Notifier
from scheduler.service.tuning import pin_to, raise_priority, return_large_blocks
from scheduler.version import VERSION, kernels_compiled, version_line
from scheduler.wire.metrics_server import serve_collector
from scheduler.wire.protocol import LIMITS, PROTOCOL_VERSION, Message, new_packer
from scheduler.wire.reply import Reply
from scheduler.wire.sockets import Socket, send_frames

# How long a metrics scrape or the recorder may keep the interpreter from a waiting report.
_SWITCH_INTERVAL_S = 100e-6
# How often a reload looks whether the settings file has been saved, and for how long.
_SAVE_POLL_MS, _LONGEST_SAVE_S = 50, 5.0


class Daemon:
    """Ready to answer once made. `cleanup` gets everything that must be undone."""

    def __init__(self, load: Callable[[], Config], cleanup: ExitStack) -> None:
        # HiGHS and table files load NumPy, whose BLAS would start a useless thread for each CPU.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        self._signals = Signals()
        self._load = load
        self._cleanup = cleanup
        self._config = config = load()
        self._reload_by_s: float | None = None
        self._process = process = config.process
        worker_cpus = pin_to(process.cpu) if process.cpu else set()
        if process.realtime_priority:
            raise_priority(process.realtime_priority)
        self._stats = Stats()
        self._compiled = kernels_compiled()
        self._handler = Handler(config.cell_settings, self._status)
        self._context: zmq.Context[Socket] = cleanup.enter_context(zmq.Context())
        self._gate = Gate(self._context, process, cleanup) if process.secret_key else None
        self._limit = ConnectionLimit(process, cleanup)
        self._notifier = Notifier(os.environ)
        observers: list[Observer] = [Adviser().observe]
        if process.publish:
            observers.insert(0, self._start_feed(process.publish))
        if process.metrics:
            url = serve_collector(process.metrics, Collector(self._stats, self._handler)).url
            log.info("serving metrics on %s", url)
        # Everything slow comes before the bind, at which clients leave their standby.
        _prepare_interpreter(config.cell_settings)
        socket, self.endpoints = self._listen(zmq.ROUTER, process.bind)
        if process.record:
            observers.append(self._start_recorder(process.record))
        self._server = Server(socket, self._handler, self._stats, observers, worker_cpus)

    def _listen(self, kind: int, endpoints: tuple[str, ...]) -> tuple[Socket, list[str]]:
        socket = self._cleanup.enter_context(new_socket(self._context, kind))
        if self._gate:
            self._gate.guard(socket)
        return socket, self._limit.bind(socket, endpoints, self._process.ipc_mode)

    def _start_feed(self, endpoint: str) -> Observer:
        feed, (bound,) = self._listen(zmq.PUB, (endpoint,))
        log.info("publishing schedules on %s", bound)

        def publish(_: bytes, reply: Reply) -> None:
            if reply.kind == "schedule":
                # A worker's schedule can be a megabyte, too much to copy between two frames.
                body = reply.packed if reply.notes is None else zmq.Frame(reply.packed, copy=False)
                send_frames(feed, [(reply.cell or "").encode()], body)

        return publish

    def _start_recorder(self, path: Path) -> Observer:
        recorder = Recorder(path, self._handler, self._stats)
        self._cleanup.callback(recorder.close)
        log.info("recording to %s", path)
        return recorder.record

    def _status(self) -> Message:
        return {
            "v": PROTOCOL_VERSION,
            "type": "status",
            "version": VERSION,
            "compiled": self._compiled,
            "pid": os.getpid(),
            "limits": LIMITS,
            **self._handler.settings.to_wire(),
            **self._stats.to_wire(),
        }

    def run(self, lifeline: int | None = None) -> None:
        """Serves until a signal says stop, or the descriptor `lifeline` reaches its end."""
        signals, busy_poll = self._signals, self._process.busy_poll
        descriptors = [signals.descriptor] if lifeline is None else [signals.descriptor, lifeline]
        log.info("%s listening on %s", version_line().partition(" ")[2], " ".join(self.endpoints))
        self._notifier.notify("READY=1")
        while not signals.stop:
            timeout_ms = self._notifier.keep_alive()
            if signals.reload:
                timeout_ms = _SAVE_POLL_MS
                self._reload_once_saved()
            if busy_poll:
                os.sched_yield()  # ZeroMQ's own thread may need this CPU to deliver the report
            for descriptor in self._server.turn(descriptors, 0 if busy_poll else timeout_ms):
                if descriptor == signals.descriptor:
                    signals.drain()
                else:
                    signals.stop = True
        self._notifier.notify("STOPPING=1")
        self._server.close()
        log.info("stopping after %d schedules", self._stats.counters["schedules"])

    def _reload_once_saved(self) -> None:
        file, now_s = self._config.file, time.monotonic()
        self._reload_by_s = self._reload_by_s or now_s + _LONGEST_SAVE_S
        saved = file is None or not is_being_saved(file)
        if saved or now_s > self._reload_by_s:
            self._signals.reload, self._reload_by_s = False, None
            self._reload(saved)

    def _load_whole(self, saved: bool) -> Config:
        file = self._config.file
        if not saved:
            raise InputError(f"{file} is still open for writing; close it, and send SIGHUP again")
        config = self._load()
        if config.file_is_empty and not self._config.file_is_empty:
            raise InputError(
                f"{file} holds no setting, as in the middle of a save; "
                "to go back to the defaults, leave the line version = 1 in it"
            )
        return config

    def _reload(self, saved: bool) -> None:
        self._notifier.notify(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")
        try:
            config = self._load_whole(saved)
            if self._gate and config.process.allowed_keys:
                self._gate.read_allowed_keys(config.process)
        except Exception as error:  # no fault in a file may end a running daemon
            self._stats.counters["failed_reloads"] += 1
            unforeseen = not isinstance(error, InputError | OSError)
            log.error("keeping the old settings: %s", error, exc_info=unforeseen)
        else:
            self._config, self._handler.settings = config, config.cell_settings
            self._stats.counters["reloads"] += 1
            for name in (setting.name for setting in fields(self._process)):
                changed = getattr(config.process, name) != getattr(self._process, name)
                if changed and name != "allowed_keys":
                    log.warning("the new %s takes effect at the next start", name)
            log.info("reloaded the settings")
        self._notifier.notify("READY=1")


def _prepare_interpreter(settings: CellSettings) -> None:
    """Pays for everything that would otherwise delay some frame."""
    report = {"v": PROTOCOL_VERSION, "type": "report", "gain_db": [-56.0, -56.2, -56.4]}
    if any(each.is_exhaustive() for each in (settings.default, *settings.cells.values())):
        report["method"] = "exhaustive"  # loads HiGHS
    Handler(CellSettings(), dict).answer(new_packer().pack(report))
    return_large_blocks()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.freeze()  # later collections then skip every module loaded so far
