"""The frame loop against two real daemons behind proxies, with one fault after another."""

import random
import signal
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import zmq

from hal import SchedulerClient, run_frames
from tests.daemon_process import DaemonProcess, wait_for
from tests.faults.judge import CELL, HOLD_FRAMES, SETTINGS, Judge
from tests.faults.proxy import Proxy
from tests.faults.trouble import FLOOD

KINDS = ("kills", "stops", "delays", "cuts", "floods", "reloads")
_FAULT_FRAMES = 10
_FLOOD_REQUESTS = 1000


def soak(seed, faults, most_s, frame_s):
    """Counts of what happened, and for each kind of fault how often it cost so many frames.

    A wrong schedule raises BrokenPromise, and service that never resumes, TimeoutError. Frames
    lost are only counted, since here they depend on the machine.
    """
    rng, counts, stop = random.Random(seed), Counter(), threading.Event()
    lost = {kind: Counter() for kind in KINDS}
    with ExitStack() as stack:
        sites = [stack.enter_context(closing(_Site(rng.random(), frame_s))) for _ in range(2)]
        by_endpoint = {site.proxy.endpoint: site for site in sites}
        client = stack.enter_context(SchedulerClient(list(by_endpoint)))
        radio = _Radio(Judge(random.Random(seed), counts), client, by_endpoint, frame_s)

        def await_service():
            served = counts["scheduled"]
            wait_for(lambda: stop.is_set() or counts["scheduled"] > served + _FAULT_FRAMES)

        def make_trouble():
            try:
                end_s = time.monotonic() + most_s
                await_service()
                for number in range(faults):
                    if stop.is_set() or time.monotonic() > end_s:
                        break
                    kind, radio.most_lost_in_a_row = KINDS[number % len(KINDS)], 0
                    getattr(by_endpoint[client.endpoint], kind)()
                    await_service()
                    counts[kind] += 1
                    lost[kind][radio.most_lost_in_a_row] += 1
            finally:
                stop.set()

        trouble = stack.enter_context(ThreadPoolExecutor(1)).submit(make_trouble)
        stack.callback(stop.set)
        options = {"cell": CELL, "deadline_s": 0.8 * frame_s, "hold_frames": HOLD_FRAMES}
        run_frames(radio, client, stop=stop, **options)
        trouble.result()
        counts["connections cut"] = sum(site.proxy.cuts for site in sites)
    return counts, lost


class _Site:
    """A daemon, its settings file and its proxy."""

    def __init__(self, seed, frame_s):
        self._frame_s = frame_s
        self._folder = tempfile.TemporaryDirectory()
        self._config = Path(self._folder.name, "wpnoma.toml")
        self.history = [0]  # the settings that it has been given
        self.settled = 0  # the place there of the oldest that may still be in force
        self._write_settings()
        self._daemon = DaemonProcess("--config", self._config)
        self.proxy = Proxy(self._daemon.endpoint, seed)

    def _write_settings(self):
        settings = SETTINGS[self.history[-1]]
        self._config.write_text("".join(f"{key} = {value!r}\n" for key, value in settings.items()))

    def _last_a_while(self):
        time.sleep(_FAULT_FRAMES * self._frame_s)

    def kills(self):
        self._daemon.close()
        self._daemon = DaemonProcess("--config", self._config, bind=self.proxy.target)

    def stops(self):
        self._daemon.pause()
        self._last_a_while()
        self._daemon.pause(False)

    def delays(self):
        self.proxy.longest_delay_s = 3 * self._frame_s
        self._last_a_while()
        self.proxy.longest_delay_s = 0.0

    def cuts(self):
        self.proxy.cut_chance = 0.5
        self._last_a_while()
        self.proxy.cut_chance = 0.0

    def floods(self):
        with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
            socket.linger, socket.sndhwm = 0, 0
            socket.connect(self._daemon.endpoint)
            for number in range(_FLOOD_REQUESTS):
                socket.send(FLOOD[number % len(FLOOD)])
            self._last_a_while()

    def reloads(self):
        with SchedulerClient(self._daemon.endpoint) as operator:

            def count():
                return operator.status(timeout_s=30.0)["counters"]["reloads"]

            before = count()
            self.history.append((self.history[-1] + 1) % len(SETTINGS))
            self._write_settings()
            self._daemon.process.send_signal(signal.SIGHUP)
            wait_for(lambda: count() > before)
        self.settled = len(self.history) - 1

    def close(self):
        self.proxy.close()
        self._daemon.close()
        self._folder.cleanup()


class _Radio:
    def __init__(self, judge, client, sites, frame_s):
        self._judge, self._client, self._sites, self._frame_s = judge, client, sites, frame_s
        self._start_s = 0.0
        self._lost_in_a_row = self.most_lost_in_a_row = 0

    def estimate(self):
        time.sleep(max(self._start_s + self._frame_s - time.monotonic(), 0.0))
        self._start_s = time.monotonic()
        self._settled = {endpoint: site.settled for endpoint, site in self._sites.items()}
        return self._judge.estimate()

    def apply(self, schedule):
        endpoint = self._client.endpoint
        versions = self._sites[endpoint].history[self._settled[endpoint] :]
        fresh = self._judge.is_fresh(schedule, versions)
        self._lost_in_a_row = 0 if fresh else self._lost_in_a_row + 1
        self.most_lost_in_a_row = max(self.most_lost_in_a_row, self._lost_in_a_row)

    def close(self):
        pass
