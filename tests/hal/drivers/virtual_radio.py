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
    driver: str
    clock: bool = True
    full_duplex: bool = True
    transmits: bool = True
    # A burst's end is padded to a whole buffer. Starting among samples already written is refused;
    # any other late burst is dropped without a word.
    pads_to: int = 0
    # Writes are gathered into packets, and the last write into a packet sets its time.
    packet_samples: int = 0
    acknowledges: bool = True
    late_rx_code: int = TIME_ERROR


MANNERS = {
    "uhd": Manner("b200", late_rx_code=STREAM_ERROR),
    "bladerf": Manner("bladeRF", pads_to=4096),
    "lime": Manner("FX3", acknowledges=False, packet_samples=1020),
    "pluto": Manner("PlutoSDR", clock=False),
    "hackrf": Manner("HackRF", clock=False, full_duplex=False),
    "rtlsdr": Manner("RTLSDR", clock=False, transmits=False),
}


class VirtualRadio:
    def __init__(self, path, model, medium):
        self.address = f"driver=virtual,socket={path}"
        self.model, self.manner, self.medium = model, MANNERS[model], medium
        self.values = {("agc", RX): "1", ("dc", RX): "1"}
        self.coerce = {}  # (quantity, side): what it is set to, whatever is asked
        self.largest_read, self.largest_write = 4096, 4096
        self.latency_samples = 0 if self.manner.clock else 3210
        self.active = set()
        self.queue = BurstQueue()
        self.samples_written = 0
        self.in_burst = False
        self.fault = None  # "unplugged", or a code for every read and write
        self._next_codes, self._statuses = deque(), deque()
        self._tail, self._burst_samples, self._dropping = 0, 0, False
        self.mistimed_packets = 0
        self.stamp_error = 0.0  # the driver's stamps go by a rate that is this much off
        self.stamp_shift_ns = 0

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

    def _driver(self):
        return self.manner.driver

    def _time(self):
        return BOOT_TIME_NS + self.stamp_shift_ns + round(self.queue.now * self._sample_ns())

    def _sample_ns(self):
        return 1e9 / float(self._get("rate", RX)) * (1 + self.stamp_error)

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
        return 0

    def _read(self, most):
        if self.fault or self._next_codes or RX not in self.active:
            code = self.fault or (self._next_codes.popleft() if self._next_codes else TIMEOUT)
            return f"{code} 0 0"
        stamp = f"{HAS_TIME} {self._time()}" if self.manner.clock else "0 0"
        samples = self.medium.exchange(self.queue.play(min(int(most), self.largest_read)))
        return f"{len(samples)} {stamp}\n".encode() + samples.tobytes()

    def _write(self, samples, flags, time_ns):
        if self.fault or TX not in self.active:
            return self.fault or STREAM_ERROR
        manner, flags = self.manner, int(flags)
        # A Lime takes less than all only when its long queue is full, so in whole packets.
        most = max(self.largest_write, manner.packet_samples) // (manner.packet_samples or 1)
        most *= manner.packet_samples or 1
        ends, samples = flags & END_BURST and len(samples) <= most, samples[:most]
        if manner.clock and flags & HAS_TIME:
            start = self.queue.now + round((int(time_ns) - self._time()) / self._sample_ns())
            if manner.pads_to and start + self.latency_samples < self._tail:
                return TIME_ERROR
            self._dropping = start < self.queue.now
            self._tail, self._burst_samples = start + self.latency_samples, 0
        elif not self.in_burst or (self._tail < self.queue.now and not self._dropping):
            self._tail = self.queue.now + self.latency_samples
        elif manner.packet_samples and self._burst_samples % manner.packet_samples:
            self.mistimed_packets += 1
        if not self._dropping:
            self.queue.add(self._tail, samples)
        elif not manner.pads_to:
            self._statuses.append(TIME_ERROR)  # once for every packet
        self._tail += len(samples)
        self._burst_samples += len(samples)
        self.samples_written += len(samples)
        self.in_burst = not ends
        if ends and manner.pads_to:
            self._tail += -self._burst_samples % manner.pads_to
        if ends and manner.acknowledges:
            self._statuses.append(0)
        return len(samples)

    def _status(self):
        if not self.manner.clock:
            return NOT_SUPPORTED
        return self._statuses.popleft() if self._statuses else TIMEOUT


class BufferedPluto(VirtualRadio):
    """Samples cross in whole buffers, four queued at the most each way, and time runs meanwhile.

    A write that finds the queue full waits, and the receiver may overflow. A transmitter that
    runs dry goes on when it gets samples again. Neither is reported.
    """

    def __init__(self, path, model, medium):
        super().__init__(path, model, medium)
        self.underruns = self.lost_buffers = 0
        self._captured = deque()
        self._reading = self._filling = np.empty(0, np.complex64)

    def _buffer_samples(self, side):
        return int(self.values.get(("bufflen", side), 32768))  # the driver's choice at 1 MS/s

    def _capture(self):
        samples = self.medium.exchange(self.queue.play(self._buffer_samples(RX)))
        if len(self._captured) < 4:
            self._captured.append(samples)
        else:
            self.lost_buffers += 1

    def _read(self, most):
        if not len(self._reading):
            if not self._captured:
                self._capture()
            self._reading = self._captured.popleft()
        samples, self._reading = np.split(self._reading, [int(most)])
        return f"{len(samples)} 0 0\n".encode() + samples.tobytes()

    def _write(self, samples, flags, time_ns):
        size = self._buffer_samples(TX)
        samples = samples[: size - len(self._filling)]
        self._filling = np.concatenate([self._filling, samples])
        if len(self._filling) == size:
            while self._tail - self.queue.now > 3 * size:
                self._capture()
            earliest = self.queue.now + 500  # through the host and the cable
            self.underruns += 0 < self._tail < earliest
            self._tail = max(self._tail, earliest)
            self.queue.add(self._tail, self._filling)
            self._tail, self._filling = self._tail + size, self._filling[:0]
        return len(samples)
