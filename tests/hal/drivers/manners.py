"""Each radio's own ways, from the source of its driver, which each docstring names."""

import numpy as np

from tests.hal.drivers.virtual_radio import (
    RX,
    STREAM_ERROR,
    TIME_ERROR,
    TX,
    UNDERFLOW,
    VirtualRadio,
)

NOTHING = np.empty(0, np.complex64)


class Usrp(VirtualRadio):
    """A B2xx: UHD's b200_impl.cpp and tx_vita_core_3000.cpp."""

    driver, hardware = "b200", "B210"
    late_rx_code = STREAM_ERROR
    _dropping = False

    def packet_samples(self, side):
        return 2040

    def queue_packets(self, side):
        in_the_fpga = 16  # an estimate
        key = "num_send_frames" if side == TX else "num_recv_frames"
        return int(self.options.get(key, 16)) + in_the_fpga

    def _accept(self, samples, start, ends):
        self._dropping &= self.in_burst
        super()._accept(samples, start, ends)
        if ends:
            self._statuses.append(0)  # an acknowledgement

    def _submit(self, samples):
        if self._dropping:
            return False
        in_time = super()._submit(samples)
        self._dropping = not in_time and self._get("underflow_policy", TX) == "next_burst"
        return in_time


class WholeBuffers(VirtualRadio):
    """Writes stay on the host until they fill a buffer, or the burst ends and zeros fill it."""

    _filling = NOTHING

    def _gather(self, samples, ends):
        size = self.packet_samples(TX)
        self._filling = np.concatenate([self._filling, samples])
        if ends:
            self._filling = np.pad(self._filling, (0, -len(self._filling) % size))
        while len(self._filling) >= size:
            buffer, self._filling = np.split(self._filling, [size])
            self._submit(buffer)


class BladeRf(WholeBuffers):
    """A bladeRF 2.0: SoapyBladeRF's bladeRF_Streaming.cpp and libbladeRF's sync.c."""

    driver, hardware = "bladeRF", "bladerf2"
    has_dc_switch = False

    def packet_samples(self, side):
        return self._mtu(side) // 512 * 508  # each message has a header

    def queue_packets(self, side):
        return int(self._get("buffers", side) or 32)

    def _mtu(self, side):
        return int(self._get("buflen", side) or 4096)

    def _most_per_write(self):
        return min(self.largest_write, self._mtu(TX))

    def _set(self, quantity, side, value):
        if (quantity, int(side)) == ("gain", RX) and RX not in self.set_up:
            value = "60"  # until the receiver is enabled
        return super()._set(quantity, side, value)

    def _accept(self, samples, start, ends):
        written_until = self._tail + len(self._filling)
        if start is not None and start + self.latency_samples < written_until:
            return TIME_ERROR  # any other late buffer is dropped without a word
        if start is not None and self.in_burst:
            self._gather(np.zeros(start + self.latency_samples - written_until, "F"), False)
        else:
            self._place(start)
        return self._gather(samples, ends)


class Lime(VirtualRadio):
    """LimeSuite's SoapyLMS7/Streaming.cpp, Streamer.cpp and fifo.h."""

    driver, hardware = "FX3", "LimeSDR-USB"
    reports_overflow = False
    mistimed_packets = 0
    _burst_samples = _idle_since = 0

    def packet_samples(self, side):
        """The receiver's packets of 1,020 samples reach the host in batches."""
        if side == TX:
            return 1020
        latency = float(self.values.get(("latency", RX), 0.5))
        batch = 1
        while 2 * batch < (float(self._get("rate", RX)) / 1e6 + 5) * latency:
            batch *= 2
        return 1020 * batch

    def _time(self, sample=None):
        """Its clock is the stamp of the first sample of the last packet received."""
        if sample is None:
            sample = max(self.queue.now - sum(map(len, self._capturing)) - 1020, 0)
        return super()._time(sample)

    def _activate(self, side, flags):
        self._set("dc", RX, "1")  # calibrating does it
        return super()._activate(side, flags)

    def _take(self, most):
        """Fills the read from as many packets as it takes, under the first one's stamp."""
        first, samples = super()._take(most)
        while len(samples) < most:
            samples = np.concatenate([samples, super()._take(most - len(samples))[1]])
        return first, samples

    def _capture(self):
        super()._capture()
        if self.queue.now - self._idle_since > 0.1 * float(self._get("rate", RX)):
            self._idle_since = self.queue.now
            self._statuses.append(UNDERFLOW)

    def _most_per_write(self):
        """It takes less than all only when its long queue is full, so in whole packets."""
        return max(self.largest_write // 1020, 1) * 1020

    def _accept(self, samples, start, ends):
        # The last write into a packet sets its time.
        self._burst_samples *= self.in_burst
        self.mistimed_packets += self._burst_samples % 1020 > 0
        self._burst_samples += len(samples)
        self._idle_since = self.queue.now
        return super()._accept(samples, start, ends)


class Pluto(WholeBuffers):
    """SoapyPlutoSDR's PlutoSDR_Streaming.cpp. Neither running dry nor an overflow is reported."""

    driver, hardware = "PlutoSDR", "ADALM-PLUTO"
    clock = has_dc_switch = reports_overflow = False
    sizes_transmit_buffer = False  # only newer versions of the driver do
    push_fails = False
    underruns = 0

    def slip(self, samples):
        """The transmitter runs dry for a while."""
        with self._changed:
            self._await_writer()
            self._tail += samples

    def packet_samples(self, side):
        if side == TX and not self.sizes_transmit_buffer:
            return 4096
        return int(self._get("bufflen", side) or 32768)  # the driver's choice at 1 MS/s

    def queue_packets(self, side):
        return 4

    def _most_per_write(self):
        return min(self.largest_write, self.packet_samples(TX) - len(self._filling))

    def _accept(self, samples, start, ends):
        if self.push_fails and len(self._filling) + len(samples) == self.packet_samples(TX):
            self._filling = NOTHING
            return 3  # SOAPY_SDR_ERROR, which is a level of the log and no error code
        return self._gather(samples, ends)

    def _submit(self, samples):
        earliest = self.queue.now + 500  # through the host and the cable
        self.underruns += 0 < self._tail < earliest
        self._tail = max(self._tail, earliest)
        return super()._submit(samples)


class HackRf(VirtualRadio):
    driver = hardware = "HackRF"
    clock = full_duplex = False


class RtlSdr(VirtualRadio):
    driver = hardware = "RTLSDR"
    clock = transmits = False


MODELS = {
    "uhd": Usrp,
    "bladerf": BladeRf,
    "lime": Lime,
    "pluto": Pluto,
    "hackrf": HackRf,
    "rtlsdr": RtlSdr,
}
