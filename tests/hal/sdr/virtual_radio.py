"""The far end of virtual_device.cpp: a radio with the manners of a real driver, and its faults.

Time passes only as samples are read. `medium.exchange` turns sent samples into received ones.
"""

import socketserver
import threading
from collections import deque
from dataclasses import dataclass

import numpy as np

from sim_radio.air.devices import BurstQueue

# From SoapySDR's headers, apart from the driver's own copies.
TX, RX, END_BURST, HAS_TIME = 0, 1, 2, 4
TIMEOUT, STREAM_ERROR, OVERFLOW, NOT_SUPPORTED, TIME_ERROR = -1, -2, -4, -5, -6
BOOT_TIME_NS = 86_400_000_000_123


@dataclass(frozen=True)
class Manner:
    clock: bool = True
    full_duplex: bool = True
    transmits: bool = True
    late_in_write: bool = False  # otherwise in the status
    acknowledges: bool = True
    late_rx_code: int = TIME_ERROR


MANNERS = {
    "uhd": Manner(late_rx_code=STREAM_ERROR),
    "bladerf": Manner(late_in_write=True),
    "lime": Manner(acknowledges=False),
    "pluto": Manner(clock=False),
    "hackrf": Manner(clock=False, full_duplex=False),
    "rtlsdr": Manner(clock=False, transmits=False),
}


class VirtualRadio:
    def __init__(self, path, model, medium):
        self.address = f"driver=virtual,socket={path}"
        self.model, self.manner, self.medium = model, MANNERS[model], medium
        self.values = {("agc", RX): "1"}
        self.coerce = {}  # (quantity, side): what it is set to, whatever is asked
        self.largest_read, self.largest_write = 4096, 4096
        self.latency_samples = 0 if self.manner.clock else 3210
        self.active = set()
        self.queue = BurstQueue()
        self.samples_written = 0
        self.in_burst = False
        self.fault = None  # "unplugged", or a code for every read and write
        self._next_codes, self._statuses = deque(), deque()
        self._tail, self._dropping = 0, False

        radio = self

        class Handler(socketserver.StreamRequestHandler):
            def handle(self):
                radio._serve(self.rfile, self.wfile)

        self._server = socketserver.ThreadingUnixStreamServer(str(path), Handler)
        self._server.daemon_threads = True
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def overflow(self, samples, *, reported=True):
        """The host was too slow, and these samples never reach it."""
        self.medium.exchange(self.queue.play(samples))
        if reported:
            self._next_codes.append(OVERFLOW)

    def end_receiving_late(self):
        self.overflow(100, reported=False)
        self._next_codes.append(self.manner.late_rx_code)
        self.active.discard(RX)

    def slip(self, samples):
        """A transmitter without a clock runs dry for a while, and tells nobody."""
        self._tail += samples

    def _serve(self, requests, replies):
        for line in requests:
            if self.fault == "unplugged":
                return
            name, *words = line.decode().split()
            if name == "write":
                words[0] = np.frombuffer(requests.read(8 * int(words[0])), np.complex64)
            reply = getattr(self, f"_{name}")(*words)
            replies.write(reply if isinstance(reply, bytes) else f"{reply}\n".encode())

    def _name(self):
        return self.model

    def _channels(self, side):
        return int(int(side) == RX or self.manner.transmits)

    def _full_duplex(self):
        return int(self.manner.full_duplex)

    def _has_clock(self):
        return int(self.manner.clock)

    def _set(self, quantity, side, value):
        self.values[quantity, int(side)] = self.coerce.get((quantity, int(side)), value)
        return 0

    def _get(self, quantity, side):
        return self.values.get((quantity, int(side)), 0)

    def _activate(self, side, flags):
        if int(flags) and (not self.manner.clock or (self.model, int(side)) == ("bladerf", TX)):
            return NOT_SUPPORTED
        self.active.add(int(side))
        return 0

    def _deactivate(self, side):
        self.active.discard(int(side))
        if int(side) == TX:
            self.queue.clear()
        return 0

    def _read(self, most):
        if self.fault or self._next_codes or RX not in self.active:
            code = self.fault or (self._next_codes.popleft() if self._next_codes else TIMEOUT)
            return f"{code} 0 0"
        time_ns = BOOT_TIME_NS + round(self.queue.now * 1e9 / float(self._get("rate", RX)))
        stamp = f"{HAS_TIME} {time_ns}" if self.manner.clock else "0 0"
        samples = self.medium.exchange(self.queue.play(min(int(most), self.largest_read)))
        return f"{len(samples)} {stamp}\n".encode() + samples.tobytes()

    def _write(self, samples, flags, time_ns):
        if self.fault or TX not in self.active:
            return self.fault or STREAM_ERROR
        flags, samples = int(flags), samples[: self.largest_write]
        if self.manner.clock and flags & HAS_TIME:
            elapsed_s = (int(time_ns) - BOOT_TIME_NS) / 1e9
            start = round(elapsed_s * float(self._get("rate", TX)))
            self._dropping = start < self.queue.now
            if self._dropping and self.manner.late_in_write:
                return TIME_ERROR
            self._tail = start + self.latency_samples
        elif not self.in_burst or (self._tail < self.queue.now and not self._dropping):
            self._tail = self.queue.now + self.latency_samples
        if self._dropping:
            self._statuses.append(TIME_ERROR)  # once for every packet
        else:
            self.queue.add(self._tail, samples)
        self._tail += len(samples)
        self.samples_written += len(samples)
        self.in_burst = not flags & END_BURST
        if not self.in_burst and self.manner.acknowledges:
            self._statuses.append(0)
        return len(samples)

    def _status(self):
        if not self.manner.clock:
            return NOT_SUPPORTED
        return self._statuses.popleft() if self._statuses else TIMEOUT
