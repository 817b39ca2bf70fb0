"""The far end of virtual_device.cpp: what all radios share. manners.py has each one's own ways.

Time passes only while the host waits for the radio, or in `wait`, so a busy machine misses nothing.
`medium.exchange` turns sent samples into received ones.
"""

import socketserver
import threading
from collections import deque

import numpy as np
from scipy.signal import lfilter

# From SoapySDR's headers, apart from the driver's own copies.
TX, RX, END_BURST, HAS_TIME = 0, 1, 2, 4
TIMEOUT, STREAM_ERROR, OVERFLOW, NOT_SUPPORTED, TIME_ERROR, UNDERFLOW = -1, -2, -4, -5, -6, -7
BOOT_TIME_NS = 86_400_000_000_123
MEDIUM_HZ = 915e6  # where the medium's signals are, if the transmitter is not tuned
DC_TRACKER_SAMPLES = 8192  # one pole; the real loops' shapes are not published


class Converter:
    """Plays packets at their times. Starved, it holds its last sample, which is the worst case."""

    def __init__(self):
        self.now = 0
        self.packets = deque()
        self.held = 0

    def play(self, count):
        sent = np.full(count, self.held, np.complex64)
        while self.packets and self.packets[0][0] < self.now + count:
            start, samples = self.packets.popleft()
            place = start - self.now
            sent[place:] = self.held = samples[: count - place][-1]
            sent[place:][: len(samples)] = samples[: count - place]
            if len(samples) > count - place:
                self.packets.appendleft((self.now + count, samples[count - place :]))
        self.now += count
        return sent


class VirtualRadio:
    driver = hardware = "generic"
    clock = full_duplex = transmits = has_dc_switch = True
    late_rx_code = TIME_ERROR
    reports_overflow = True

    def __init__(self, path, medium):
        self.address = f"driver=virtual,socket={path}"
        self.medium = medium
        self.values = {("agc", RX): "1", ("dc", RX): "1"}
        self.options = {}  # from the device's address
        self.coerce = {}  # (quantity, side): what it is set to, whatever is asked
        self.largest_read = self.largest_write = 2**20
        self.latency_samples = 0
        self.active, self.set_up = set(), set()
        self.queue = Converter()
        self.samples_written = self.lost_packets = 0
        self.in_burst = False
        self.fault = None  # "unplugged", or a code for every read and write
        self.before_write = lambda: None
        # Whether a host that writes from a second thread has written all that it has. Time waits
        # for that thread, as a real host is quicker than its radio. None: time does not wait.
        self.host_is_idle = None
        self.stamp_error = 0.0  # the driver's stamps go by a rate that is this much off
        self.stamp_shift_ns = 0
        self._captured, self._next_codes, self._statuses = deque(), deque(), deque()
        self._capturing = []
        self._tail = 0  # when the next sample written is to be played
        self._dc = np.zeros(1, complex)
        self._changed = threading.Condition()
        self._main_thread = self._writing_thread = None
        self._writer_waits = False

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

    def packet_samples(self, side):
        return 1024

    def queue_packets(self, side):
        return 4096

    def wait(self, samples):
        """Time passes, and the host reads nothing."""
        with self._changed:
            until = self.queue.now + samples
            while self.queue.now < until:
                self._await_writer()
                self._capture()

    def tick(self, samples):
        """Less time passes than fills the receiver's packet."""
        with self._changed:
            self._capturing.append(self._hear(samples))

    def overflow(self, samples, *, reported=True):
        """The host was too slow, and these samples never reach it."""
        with self._changed:
            self._await_writer()
            self._hear(samples)
            self._capturing = []
            if reported and self.reports_overflow:
                self._next_codes.append(OVERFLOW)

    def end_receiving_late(self):
        self.overflow(100, reported=False)
        self._captured.clear()
        self._next_codes.append(self.late_rx_code)
        self.active.discard(RX)

    def _serve(self, requests, replies):
        for line in requests:
            if self.fault == "unplugged":
                return
            name, *words = line.decode().split()
            if name == "write":
                words[0] = np.frombuffer(requests.read(8 * int(words[0])), np.complex64)
            with self._changed:
                reply = getattr(self, f"_{name}")(*words)
                self._changed.notify_all()
            replies.write(reply if isinstance(reply, bytes) else f"{reply}\n".encode())

    # The air

    def _hear(self, count):
        times = self.queue.now + np.arange(count)
        heard = self.medium.exchange(self.queue.play(count) * np.complex64(self._radiates()))
        carrier_hz = float(self._get("frequency", TX)) or MEDIUM_HZ
        if aside_hz := carrier_hz - float(self._get("frequency", RX)):
            heard = heard * np.exp(2j * np.pi * aside_hz / float(self._get("rate", RX)) * times)
        if self._get("dc", RX) == "1":
            step = 1 / DC_TRACKER_SAMPLES
            tracked, self._dc = lfilter([0, step], [1, step - 1], heard, zi=self._dc)
            heard = heard - tracked
        return heard.astype(np.complex64)

    def _radiates(self):
        return float(self._get("gain", TX)) > 0

    def _capture(self):
        """Lets a little time pass: no more than the transmitter's packet, which may be shorter."""
        size, filled = self.packet_samples(RX), sum(map(len, self._capturing))
        self._capturing.append(self._hear(min(size - filled, self.packet_samples(TX))))
        if filled + len(self._capturing[-1]) == size:
            if len(self._captured) < self.queue_packets(RX):
                self._captured.append((self.queue.now - size, np.concatenate(self._capturing)))
            else:
                self.lost_packets += 1
            self._capturing = []
        self._changed.notify_all()

    def _is_full(self):
        return len(self.queue.packets) >= self.queue_packets(TX)

    def _await_writer(self):
        while self.host_is_idle and not (self._writer_waits and self._is_full()):
            if self.host_is_idle():
                return
            self._changed.wait(0.0005)

    def _await_room(self):
        self._writer_waits = True
        self._changed.notify_all()
        while self._is_full():
            # A host that has turned the gain down is closing, and will read no more.
            reads_on = self._writing_thread != self._main_thread and self._radiates()
            if reads_on and self.host_is_idle:
                self._changed.wait(0.05)
            else:
                self._capture()
        self._writer_waits = False

    def _submit(self, samples):
        """Queues a packet for `_tail`, and says whether it is in time."""
        self._await_room()
        start, self._tail = self._tail, self._tail + len(samples)
        if start >= self.queue.now:
            self.queue.packets.append((start, samples))
        return start >= self.queue.now

    # The calls

    def _open(self, thread):
        self._main_thread, self.options = thread, {}
        self.set_up.clear()
        return 0

    def _option(self, key, value):
        self.options[key] = value
        return 0

    def _driver(self):
        return self.driver

    def _name(self):
        return self.hardware

    def _time(self, sample=None):
        sample = self.queue.now if sample is None else sample
        return BOOT_TIME_NS + self.stamp_shift_ns + round(sample * self._sample_ns())

    def _sample_ns(self):
        return 1e9 / float(self._get("rate", RX)) * (1 + self.stamp_error)

    def _sample_at(self, time_ns):
        return self.queue.now + round((time_ns - self._time(self.queue.now)) / self._sample_ns())

    def _channels(self, side):
        return int(int(side) == RX or self.transmits)

    def _full_duplex(self):
        return int(self.full_duplex)

    def _has_clock(self):
        return int(self.clock)

    def _has_dc_switch(self):
        return int(self.has_dc_switch)

    def _set(self, quantity, side, value):
        if quantity != "dc" or self.has_dc_switch:
            self.values[quantity, int(side)] = self.coerce.get((quantity, int(side)), value)
        return 0

    def _get(self, quantity, side):
        return self.values.get((quantity, int(side)), 0)

    def _setup(self, side):
        self.set_up.add(int(side))
        return 0

    def _mtu(self, side):
        return self.packet_samples(int(side))

    def _activate(self, side, flags):
        if int(flags):
            return NOT_SUPPORTED  # on a bladeRF's transmitter and on a Pluto
        self.active.add(int(side))
        return 0

    def _deactivate(self, side):
        self.active.discard(int(side))
        return 0

    def _read(self, most):
        if self._next_codes and not self._captured:
            return f"{self._next_codes.popleft()} 0 0"
        if self.fault or RX not in self.active:
            return f"{self.fault or TIMEOUT} 0 0"
        first, samples = self._take(min(int(most), self.largest_read))
        stamp = f"{HAS_TIME} {self._time(first)}" if self.clock else "0 0"
        return f"{len(samples)} {stamp}\n".encode() + samples.tobytes()

    def _take(self, most):
        while not self._captured:
            self._await_writer()
            self._capture()
        first, samples = self._captured.popleft()
        if len(samples) > most:
            self._captured.appendleft((first + most, samples[most:]))
        return first, samples[:most]

    def _write(self, samples, flags, time_ns, thread):
        self._writing_thread = thread
        self.before_write()
        if self.fault or TX not in self.active:
            return self.fault or STREAM_ERROR
        count = min(len(samples), self._most_per_write())
        ends = bool(int(flags) & END_BURST) and count == len(samples)
        start = self._sample_at(int(time_ns)) if int(flags) & HAS_TIME else None
        if code := self._accept(samples[:count], start, ends):
            return code
        self.samples_written += count
        self.in_burst = not ends
        return count

    def _most_per_write(self):
        return self.largest_write

    def _accept(self, samples, start, ends):
        """Takes a write; or returns the code that refuses it. Late packets are lost one by one."""
        self._place(start)
        size = self.packet_samples(TX)
        for first in range(0, len(samples), size):
            if not self._submit(samples[first : first + size]):
                self._statuses.append(TIME_ERROR)

    def _place(self, start):
        if start is not None:
            self._tail = start + self.latency_samples
        elif not self.in_burst:
            self._tail = max(self._tail, self.queue.now + self.latency_samples)

    def _status(self):
        if not self.clock:
            return NOT_SUPPORTED
        return self._statuses.popleft() if self._statuses else TIMEOUT
