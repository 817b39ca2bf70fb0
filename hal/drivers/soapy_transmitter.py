"""A SoapySDR transmitter: timed bursts where it has a clock, else an unbroken stream.

A starved converter may hold its last sample. So whatever the host does next, the last sample that
the radio has been given must be a zero; where that cannot be arranged, the gain is turned down.
"""

import contextlib
from ctypes import byref, c_int, c_longlong, c_size_t, c_void_p

import numpy as np

from hal.drivers import soapy_library as soapy
from hal.drivers.deadline import Deadline
from hal.drivers.device import STALL_TIMEOUT_S, DeviceError, Samples, Tuning
from hal.drivers.feeder import Feeder
from hal.drivers.soapy_quirks import SILENT_SAMPLES, Quirks
from hal.drivers.soapy_setup import turn_down

_SILENCE = np.zeros(SILENT_SAMPLES, np.complex64)
_STATUSES_PER_POLL = 64
_CABLE_NS = 250_000  # a burst due sooner than this would lose its first packets on the way
_QUEUED_BUFFERS = 4  # in a driver without a clock, as in libiio


class SoapyTransmitter:
    def __init__(
        self, handle: soapy.SoapyHandle, stream: int, tuning: Tuning, quirks: Quirks
    ) -> None:
        """`tuning` has the rate that was read back."""
        self._handle, self._stream, self._tuning, self._quirks = handle, stream, tuning, quirks
        self._buffer_samples = handle.call("getStreamMTU", stream) or quirks.tx_buffer_samples or 1
        self._in_burst = self._muted = self._failed = False
        self.feeder: Feeder | None = None

    def send_burst(self, samples: Samples, time_ns: int) -> bool:
        """False if it was late. Then all of it is dropped: a beacon without its mark misleads."""
        if time_ns < self._latest_now_ns() + _CABLE_NS:
            return False
        # In one call: a second one would cost a Lime's last packet its time.
        flags = soapy.HAS_TIME | soapy.END_BURST
        on_time = self._write(np.concatenate([samples, _SILENCE]), flags, time_ns)
        if self._latest_now_ns() > time_ns:
            # We were held up while writing. Late packets are dropped, maybe those with the zeros.
            on_time = False
            self._write(_SILENCE, soapy.END_BURST)
        self._unmute()
        return on_time

    def send_stream(self, samples: Samples, *, paced: bool) -> bool:
        """False if the burst among these samples was late, and is dropped."""
        lead, size = self._tuning.lead_samples, self._buffer_samples
        if self.feeder is None:
            self.feeder = Feeder(self._write, size, most_samples=4 * lead)
        # After the last write the radio has a full queue, less the buffer that it is playing,
        # unless the lead is too short to fill it.
        unfilled = lead + len(samples) - size - self._quirks.rx_buffer_samples
        patience = min((_QUEUED_BUFFERS - 1) * size, unfilled)
        if not self._quirks.tx_buffer_samples:  # a driver whose queue we do not know
            patience = lead
        on_time = self.feeder.put(
            samples, patience / self._tuning.sample_rate_hz if paced else None
        )
        self._unmute()
        return on_time

    def complained(self) -> bool:
        """UHD and Lime accept a late burst and complain afterwards, maybe once for each packet."""
        arguments = (byref(c_size_t()), byref(c_int()), byref(c_longlong()), 0)
        late = False
        for _ in range(_STATUSES_PER_POLL):
            code = self._handle.call("readStreamStatus", self._stream, *arguments)
            if code in (soapy.TIMEOUT, soapy.NOT_SUPPORTED):
                break
            starved = code == soapy.UNDERFLOW and not self._quirks.underflows_when_idle
            late |= starved or code == soapy.TIME_ERROR
        return late

    def mute(self) -> None:
        self._muted = True
        with contextlib.suppress(DeviceError):
            turn_down(self._handle, self._tuning.channel)

    def stop(self) -> bool:
        """False if a write is stuck in the driver, so that the stream must not be freed."""
        self.mute()
        if self.feeder is not None and not self.feeder.stop():
            return False
        self._end_burst()
        return True

    def _unmute(self) -> None:
        if self._muted and not self._failed:
            self._muted = False
            self._handle.call("setGain", soapy.TX, self._tuning.channel, self._tuning.tx_gain_db)
            if self._failed:  # just now, in the feeder's thread
                self.mute()

    def _latest_now_ns(self) -> int:
        """A clock that shows a packet's stamp is behind by that packet and by most of the next."""
        behind_ns = 2e9 * self._quirks.clock_packet_samples / self._tuning.sample_rate_hz
        return int(self._handle.call("getHardwareTime", b"")) + round(behind_ns)

    def _end_burst(self) -> None:
        if self._in_burst:
            self._in_burst = False
            with contextlib.suppress(DeviceError):
                self._write_once(_SILENCE, soapy.END_BURST, 0)

    def _write(self, samples: Samples, flags: int = 0, time_ns: int = 0) -> bool:
        """False if the driver refuses the burst as late. END_BURST counts on the last sample."""
        # One deadline for all of it, or a driver that takes a few samples now and then never fails.
        on_air_s = (self._tuning.lead_samples + len(samples)) / self._tuning.sample_rate_hz
        deadline = Deadline(STALL_TIMEOUT_S + on_air_s)
        self._in_burst = True
        try:
            while len(samples):
                code = self._write_once(samples, flags, time_ns)
                if code == soapy.TIME_ERROR:
                    self._in_burst = not flags & soapy.HAS_TIME
                    self._end_burst()
                    return False
                if code > 0:
                    samples, flags = samples[code:], flags & ~soapy.HAS_TIME
                elif code not in (0, soapy.TIMEOUT, soapy.UNDERFLOW):
                    raise soapy.stalled("accepts", code)
                if len(samples) and deadline.left_s() < 0:
                    raise soapy.stalled("accepts", soapy.TIMEOUT)
        except BaseException:
            self._failed = True
            self.mute()  # here, as whoever should close the device may be hanging
            self._end_burst()
            raise
        self._in_burst, self._failed = not flags & soapy.END_BURST, False
        return True

    def _write_once(self, samples: Samples, flags: int, time_ns: int) -> int:
        buffers = byref(c_void_p(samples.ctypes.data))
        arguments = (buffers, len(samples), byref(c_int(flags)), time_ns, soapy.CALL_TIMEOUT_US)
        code = int(self._handle.call("writeStream", self._stream, *arguments))
        failed = code == self._quirks.failed_write_count and code != len(samples)
        return soapy.STREAM_ERROR if failed else code
