"""Streams on a SoapySDR device: timed bursts where it has a clock, else an unbroken stream."""

import contextlib
import time
from ctypes import byref, c_int, c_longlong, c_size_t, c_void_p

import numpy as np

from hal.drivers import soapy_library as soapy
from hal.drivers.device import STALL_TIMEOUT_S, Device, DeviceError, Samples, Tuning
from hal.drivers.soapy_setup import BLADERF, read_abilities, stream_options, tune, turn_down

_CALL_TIMEOUT_US = 100_000
_LARGEST_READ = 2**16
_STATUSES_PER_POLL = 64
_SILENCE = np.zeros(4, np.complex64)  # a converter holds its last samples


class SoapyDevice(Device):
    def __init__(self, address: str, tuning: Tuning) -> None:
        self._handle = soapy.SoapyHandle(address)
        self._streams: dict[int, int] = {}
        # The last read's first sample and its time. Counting from the start instead would go
        # wrong where a driver stamps by the rate asked for, or restarts half a sample off.
        self._anchor: tuple[int, int] | None = None
        self._started = self._in_burst = False
        self._tx_channel: int | None = None
        transmits = tuning.tx_gain_db is not None
        try:
            abilities = read_abilities(self._handle, tuning.channel)
            if (transmits or not abilities.receive) and (reasons := abilities.shortcomings()):
                raise DeviceError(f"{abilities.hardware} will not do: {reasons[0]}")
            self._tx_channel = tuning.channel if transmits else None
            super().__init__(tune(self._handle, tuning), timed=abilities.timed, transmits=transmits)
            # Ending a burst, a bladeRF pads it with up to 4096 samples, and refuses a next one
            # that starts among them. So its burst never ends, and each beacon gets a new time.
            self._sends_silence |= self._handle.name("Driver") == BLADERF
            options = stream_options(self._handle, tuning)
            for side in (soapy.TX, soapy.RX) if transmits else (soapy.RX,):
                self._streams[side] = self._handle.open_stream(side, tuning.channel, options)
        except BaseException:
            self._release()
            raise

    def _start(self) -> None:
        """Put off until first use, so that samples do not pile up while the caller gets ready."""
        if not self._started:
            self._started = True
            for direction in self._streams:
                self._activate(direction)

    def _activate(self, direction: int) -> None:
        # No start time: bladeRF takes none to transmit and Pluto none to receive.
        code = self._handle.call("activateStream", self._streams.get(direction), 0, 0, 0)
        if code:
            raise DeviceError(f"the device does not start streaming: {soapy.error_name(code)}")

    def _receive(self, wanted: int) -> tuple[int | None, Samples]:
        self._start()
        samples = np.empty(min(wanted, _LARGEST_READ), np.complex64)
        buffers = byref(c_void_p(samples.ctypes.data))
        flags, time_ns = c_int(), c_longlong()
        arguments = (buffers, len(samples), byref(flags), byref(time_ns), _CALL_TIMEOUT_US)
        give_up_s = time.monotonic() + STALL_TIMEOUT_S
        broken = False
        while (
            code := self._handle.call("readStream", self._streams.get(soapy.RX), *arguments)
        ) < 1:
            if time.monotonic() > give_up_s:
                raise _gone("delivers", code)
            broken |= code not in (0, soapy.TIMEOUT)
            if code in (soapy.STREAM_ERROR, soapy.TIME_ERROR):  # either can end the stream
                self._handle.call("deactivateStream", self._streams[soapy.RX], 0, 0)
                self._activate(soapy.RX)
        if not self.timed:
            return None if broken else self.received, samples[:code]
        first = self._index(flags.value, time_ns.value)
        return None if broken and first == self.received else first, samples[:code]

    def _index(self, flags: int, time_ns: int) -> int:
        if not flags & soapy.HAS_TIME:
            raise DeviceError("the device claims a clock, but its samples carry no time")
        last, last_ns = self._anchor or (0, time_ns)
        index = last + round((time_ns - last_ns) * self.sample_rate_hz / 1e9)
        if index < self.received:
            raise DeviceError("the device's clock went back; is another program setting it?")
        self._anchor = index, time_ns
        return index

    def _time_ns(self, index: int) -> int:
        if self._anchor is None:
            _, self._unread = self._receive(1)
        assert self._anchor is not None
        last, last_ns = self._anchor
        return last_ns + round((index - last) * 1e9 / self.sample_rate_hz)

    def _transmit(self, samples: Samples, start: int) -> None:
        self._start()
        on_time = True
        if not self.timed:
            self._write(samples)
        elif self._sends_silence:
            time_ns = self._time_ns(start)
            # A bladeRF refuses only times before its last write, and drops other late samples.
            on_time = time_ns > self._handle.call("getHardwareTime", b"")
            on_time = (
                on_time and self._write(samples, soapy.HAS_TIME, time_ns)
            ) or not samples.any()
        elif len(samples):
            # In one call: a second one would cost a Lime's last packet its time.
            flags = soapy.HAS_TIME | soapy.END_BURST
            on_time = self._write(np.concatenate([samples, _SILENCE]), flags, self._time_ns(start))
        self.late_bursts += self._complained() or not on_time

    def _write(self, samples: Samples, flags: int = 0, time_ns: int = 0) -> bool:
        """False if the driver refuses the burst as late. END_BURST counts on the last sample."""
        was_in_burst, self._in_burst = self._in_burst, True
        give_up_s = time.monotonic() + STALL_TIMEOUT_S
        while len(samples):
            code = self._write_once(samples, flags, time_ns)
            if code == soapy.TIME_ERROR:
                self._in_burst = was_in_burst or not flags & soapy.HAS_TIME
                return False
            if code > 0:
                samples = samples[code:]
                flags &= ~soapy.HAS_TIME
                give_up_s = time.monotonic() + STALL_TIMEOUT_S
            elif code not in (0, soapy.TIMEOUT, soapy.UNDERFLOW) or time.monotonic() > give_up_s:
                raise _gone("accepts", code)
        self._in_burst = not flags & soapy.END_BURST
        return True

    def _write_once(self, samples: Samples, flags: int, time_ns: int) -> int:
        buffers = byref(c_void_p(samples.ctypes.data))
        arguments = (buffers, len(samples), byref(c_int(flags)), time_ns, _CALL_TIMEOUT_US)
        return int(self._handle.call("writeStream", self._streams[soapy.TX], *arguments))

    def _complained(self) -> bool:
        """UHD and Lime accept a late burst and complain afterwards, maybe once for each packet."""
        arguments = (byref(c_size_t()), byref(c_int()), byref(c_longlong()), 0)
        late = False
        for _ in range(_STATUSES_PER_POLL):
            code = self._handle.call("readStreamStatus", self._streams[soapy.TX], *arguments)
            if code in (soapy.TIMEOUT, soapy.NOT_SUPPORTED):
                break
            late |= code in (soapy.TIME_ERROR, soapy.UNDERFLOW)
        return late

    def _release(self) -> None:
        """Each step is tried whatever became of the last, the transmitter's first."""
        if self._tx_channel is not None:
            with contextlib.suppress(DeviceError):
                turn_down(self._handle, self._tx_channel)
            self._tx_channel = None
        if self._in_burst:
            self._in_burst = False
            with contextlib.suppress(DeviceError):
                self._write_once(_SILENCE, soapy.END_BURST, 0)
        for direction in list(self._streams):
            with contextlib.suppress(DeviceError):
                self._handle.call("deactivateStream", self._streams[direction], 0, 0)
            # Forgotten first, so that closing again after an interrupt cannot free it twice.
            with contextlib.suppress(DeviceError):
                self._handle.call("closeStream", self._streams.pop(direction))
        self._handle.close()


def _gone(verb: str, code: int) -> DeviceError:
    reason = soapy.error_name(code or soapy.TIMEOUT)
    return DeviceError(f"the device {verb} no samples ({reason}); check its cable and its power")
