"""A SoapySDR device: opening it, receiving, and the clock that both streams share."""

import contextlib
import dataclasses
import logging
from ctypes import byref, c_int, c_longlong, c_void_p

import numpy as np

from hal.drivers import soapy_library as soapy
from hal.drivers import soapy_setup as setup
from hal.drivers.deadline import Deadline
from hal.drivers.device import STALL_TIMEOUT_S, Device, DeviceError, Samples, Tuning
from hal.drivers.mixer import Mixer
from hal.drivers.soapy_quirks import read_quirks
from hal.drivers.soapy_transmitter import SoapyTransmitter

log = logging.getLogger(__name__)

_LARGEST_READ = 2**16


class SoapyDevice(Device):
    def __init__(self, address: str, tuning: Tuning) -> None:
        self._handle = soapy.SoapyHandle(address)
        self._channel = tuning.channel
        self._streams: dict[int, int] = {}
        self._transmitter: SoapyTransmitter | None = None
        self._mixer: Mixer | None = None
        # The last read's first sample and its time. Counting from the start instead would go
        # wrong where a driver stamps by the rate asked for, or restarts half a sample off.
        self._anchor: tuple[int, int] | None = None
        self._started = self._tx_gain_set = False
        try:
            self._open(tuning)
        except BaseException:
            self._release()
            raise

    def _open(self, tuning: Tuning) -> None:
        handle, transmits = self._handle, tuning.tx_gain_db is not None
        abilities = setup.read_abilities(handle, tuning.channel)
        quirks = self._quirks = read_quirks(handle, tuning)
        if transmits or not abilities.receive:
            for reason in abilities.shortcomings() or quirks.shortcomings(tuning):
                raise DeviceError(f"{abilities.hardware} will not do: {reason}")
            for caution in quirks.cautions(tuning):
                log.warning(caution)
        handle.reopen_with_at_least(quirks.least_device_options)

        self._tx_gain_set = transmits
        rate_hz, aside_hz = setup.tune(handle, tuning, quirks)
        super().__init__(rate_hz, timed=abilities.timed, transmits=transmits)
        if aside_hz:
            self._mixer = Mixer(aside_hz / rate_hz, _LARGEST_READ)
        for side in (soapy.TX, soapy.RX) if transmits else (soapy.RX,):
            options = quirks.stream_options.get(side, {})
            self._streams[side] = handle.open_stream(side, tuning.channel, options)
        setup.set_receive_gain(handle, tuning)
        if transmits:
            actual = dataclasses.replace(tuning, sample_rate_hz=rate_hz)
            self._transmitter = SoapyTransmitter(handle, self._streams[soapy.TX], actual, quirks)
            self.burst_gap_samples = quirks.burst_gap_samples if self.timed else 0

    def mute(self) -> None:
        if self._transmitter is not None:
            self._transmitter.mute()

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
        setup.stop_dc_tracking(self._handle, self._channel)  # a Lime has just turned it on again

    def _receive(self, wanted: int) -> tuple[int | None, Samples]:
        self._start()
        if self._transmitter is not None and self._transmitter.feeder is not None:
            self._transmitter.feeder.check()
        first, samples = self._read(min(wanted, _LARGEST_READ))
        if self._quirks.hides_gaps and first is not None:
            # Only the next sample's stamp shows whether these were all in a row.
            after, sample = self._read(1)
            if after != first + len(samples):
                return after, sample
            samples = np.concatenate([samples, sample])
        if self._mixer is not None:
            samples = self._mixer.shift(samples, self.received if first is None else first)
        return first, samples

    def _read(self, most: int) -> tuple[int | None, Samples]:
        samples = np.empty(most, np.complex64)
        buffers = byref(c_void_p(samples.ctypes.data))
        flags, time_ns = c_int(), c_longlong()
        arguments = (buffers, most, byref(flags), byref(time_ns), soapy.CALL_TIMEOUT_US)
        deadline = Deadline(STALL_TIMEOUT_S)
        broken = False
        while (
            code := self._handle.call("readStream", self._streams.get(soapy.RX), *arguments)
        ) < 1:
            if deadline.left_s() < 0:
                raise soapy.stalled("delivers", code)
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
            first, self._unread = self._receive(1)
            self.received = first or 0
        assert self._anchor is not None
        last, last_ns = self._anchor
        return last_ns + round((index - last) * 1e9 / self.sample_rate_hz)

    def _transmit(self, samples: Samples, start: int) -> None:
        self._start()
        transmitter, on_time = self._transmitter, True
        assert transmitter is not None  # `send` has checked
        if not self.timed:
            on_time = transmitter.send_stream(samples, paced=self.paced)
        elif len(samples):
            on_time = transmitter.send_burst(samples, self._time_ns(start))
        self.late_bursts += (self.timed and transmitter.complained()) or not on_time

    def _release(self) -> None:
        """Each step is tried whatever became of the last, the transmitter's first."""
        if self._transmitter is not None:
            if not self._transmitter.stop():
                return
        elif self._tx_gain_set:
            with contextlib.suppress(DeviceError):
                setup.turn_down(self._handle, self._channel)
        self._transmitter, self._tx_gain_set = None, False
        for direction in list(self._streams):
            with contextlib.suppress(DeviceError):
                self._handle.call("deactivateStream", self._streams[direction], 0, 0)
            # Forgotten first, so that closing again after an interrupt cannot free it twice.
            with contextlib.suppress(DeviceError):
                self._handle.call("closeStream", self._streams.pop(direction))
        self._handle.close()
