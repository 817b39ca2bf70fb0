"""Streams on a SoapySDR device: timed bursts where it has a clock, else an unbroken stream."""

import contextlib
import time
from ctypes import byref, c_int, c_longlong, c_size_t, c_void_p

import numpy as np

from hal.drivers import soapy_library as soapy
from hal.drivers.device import STALL_TIMEOUT_S, Device, DeviceError, Samples, Tuning
from hal.drivers.soapy_setup import read_abilities, tune

_CALL_TIMEOUT_US = 100_000
_LARGEST_READ = 2**16
_STATUSES_PER_POLL = 64
_SILENCE = np.zeros(1, np.complex64)


class SoapyDevice(Device):
    def __init__(self, address: str, tuning: Tuning) -> None:
        self._handle = soapy.SoapyHandle(address)
        self._streams: dict[int, int] = {}
        self._origin_ns: int | None = None  # the device's time at sample 0
        self._needs_flush = False
        transmits = tuning.tx_gain_db is not None
        try:
            abilities = read_abilities(self._handle, tuning.channel)
            if (transmits or not abilities.receive) and (reasons := abilities.shortcomings()):
                raise DeviceError(f"{abilities.hardware} will not do: {reasons[0]}")
            super().__init__(tune(self._handle, tuning), timed=abilities.timed, transmits=transmits)
            for direction in (soapy.TX, soapy.RX) if transmits else (soapy.RX,):
                channel = byref(c_size_t(tuning.channel))
                stream = self._handle.call("setupStream", direction, b"CF32", channel, 1, None)
                self._streams[direction] = stream
        except BaseException:
            self._release()
            raise
        self._started = False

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
        if self._origin_ns is None:
            self._origin_ns = time_ns
        index = round((time_ns - self._origin_ns) * self.sample_rate_hz / 1e9)
        if index < self.received:
            raise DeviceError("the device's clock went back; is another program setting it?")
        return index

    def _transmit(self, samples: Samples, start: int) -> None:
        self._start()
        if not self.timed:
            self._needs_flush = True
            self._write(samples)
        elif len(samples):
            if self._origin_ns is None:
                _, self._unread = self._receive(1)
            assert self._origin_ns is not None
            time_ns = self._origin_ns + round(start * 1e9 / self.sample_rate_hz)
            self._needs_flush = True
            if self._write(samples, soapy.HAS_TIME, time_ns):
                # On its own, because a partial write would end the burst early on some drivers.
                self._write(_SILENCE, soapy.END_BURST)
            self._needs_flush = False
        self._count_late_bursts()

    def _write(self, samples: Samples, flags: int = 0, time_ns: int = 0) -> bool:
        """False if the driver refuses the burst as late, as bladeRF's does."""
        give_up_s = time.monotonic() + STALL_TIMEOUT_S
        while len(samples):
            code = self._write_once(samples, flags, time_ns)
            if code == soapy.TIME_ERROR:
                self.late_bursts += 1
                return False
            if code > 0:
                samples = samples[code:]
                flags &= ~soapy.HAS_TIME
                give_up_s = time.monotonic() + STALL_TIMEOUT_S
            elif code not in (0, soapy.TIMEOUT, soapy.UNDERFLOW) or time.monotonic() > give_up_s:
                raise _gone("accepts", code)
        return True

    def _write_once(self, samples: Samples, flags: int, time_ns: int) -> int:
        buffers = byref(c_void_p(samples.ctypes.data))
        arguments = (buffers, len(samples), byref(c_int(flags)), time_ns, _CALL_TIMEOUT_US)
        return int(self._handle.call("writeStream", self._streams[soapy.TX], *arguments))

    def _count_late_bursts(self) -> None:
        """UHD and Lime accept a late burst and complain afterwards, maybe once for each packet."""
        arguments = (byref(c_size_t()), byref(c_int()), byref(c_longlong()), 0)
        late = False
        for _ in range(_STATUSES_PER_POLL):
            code = self._handle.call("readStreamStatus", self._streams[soapy.TX], *arguments)
            if code in (soapy.TIMEOUT, soapy.NOT_SUPPORTED):
                break
            late |= code in (soapy.TIME_ERROR, soapy.UNDERFLOW)
        self.late_bursts += late

    def _release(self) -> None:
        """Each step is tried whatever became of the last, the transmitter's first."""
        if self._needs_flush:
            self._needs_flush = False
            with contextlib.suppress(DeviceError):  # a converter holds its last sample
                self._write_once(_SILENCE, soapy.END_BURST, 0)
        for stream in self._streams.values():
            with contextlib.suppress(DeviceError):
                self._handle.call("deactivateStream", stream, 0, 0)
            with contextlib.suppress(DeviceError):
                self._handle.call("closeStream", stream)
        self._streams.clear()
        self._handle.close()


def _gone(verb: str, code: int) -> DeviceError:
    reason = soapy.error_name(code or soapy.TIMEOUT)
    return DeviceError(f"the device {verb} no samples ({reason}); check its cable and its power")
