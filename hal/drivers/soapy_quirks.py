"""What SoapySDR's interface does not say about each radio, read from its driver's source."""

import math
from dataclasses import dataclass, field

from hal.drivers.device import Tuning
from hal.drivers.soapy_library import RX, TX, SoapyHandle

SILENT_SAMPLES = 4  # end each burst; enough to pass through a converter's registers

_LEAST_HOST_S = 1e-3  # to cross the cable both ways and get a schedule, on the quickest host
_LEAST_QUEUE_SAMPLES = 2**17

_USRP_FRAME_SAMPLES = 2040
_MOST_USRP_FRAMES = 512  # 4 MB each way, of the 16 MB that Linux lets USB programs hold
_BLADERF_BUFFER_SAMPLES = 2048  # 8 kB, the longest message that its firmware uses
_BLADERF_TIMEOUT_S = 1.0  # libbladeRF gives up on a buffer that has waited this long
_LIME_PACKET_SAMPLES = 1020
_PLUTO_BUFFER_SAMPLES = 4096  # older drivers transmit with no other size
_USB2_DUPLEX_RATE_HZ = 4e6  # 32 MB/s, about what USB 2.0 carries in practice


@dataclass(frozen=True)
class Quirks:
    """The defaults are a radio that does as SoapySDR's documentation says."""

    least_device_options: dict[str, int] = field(default_factory=dict)
    stream_options: dict[int, dict[str, str]] = field(default_factory=dict)  # by direction
    rx_buffer_samples: int = 0  # nothing reaches the host until it fills one
    tx_buffer_samples: int = 0  # nothing of an unbroken stream leaves the host until it fills one
    # Its clock is the stamp of the last packet received, which has this many samples.
    clock_packet_samples: int = 0
    burst_padding_samples: int = 0  # the most zeros that the driver adds to the end of a burst
    most_lead_samples: float = math.inf
    usb2: bool = False
    needs_bandwidth: bool = False  # its filter does not follow the rate, so noise aliases
    always_tracks_dc: bool = False
    hides_gaps: bool = False  # a read can span lost samples, under the first one's stamp
    underflows_when_idle: bool = False
    failed_write_count: int | None = None  # a failure that looks like so many samples written

    @property
    def burst_gap_samples(self) -> int:
        return SILENT_SAMPLES + self.burst_padding_samples

    def shortcomings(self, tuning: Tuning) -> list[str]:
        """Why bursts sent `tuning.lead_samples` ahead cannot be on time."""
        buffered = self.rx_buffer_samples + self.tx_buffer_samples + self.clock_packet_samples
        least = buffered + math.ceil(_LEAST_HOST_S * tuning.sample_rate_hz)
        lead = f"a lead of {tuning.lead_samples} samples"
        if tuning.lead_samples < least:
            return [
                f"{lead} is under the {least} that its buffers and the host take at "
                f"{tuning.sample_rate_hz:g} samples/s; raise --lead-frames or --frame-samples"
            ]
        if tuning.lead_samples > self.most_lead_samples:
            return [
                f"{lead} is over the {self.most_lead_samples:.0f} that its driver can queue; "
                "lower --lead-frames or --frame-samples"
            ]
        return []

    def cautions(self, tuning: Tuning) -> list[str]:
        """What may not work, depending on things that the driver does not tell."""
        if not self.usb2 or tuning.sample_rate_hz <= _USB2_DUPLEX_RATE_HZ:
            return []
        return [
            f"USB 2.0 does not carry {tuning.sample_rate_hz:g} samples/s both ways, and this radio "
            f"reports no loss; on USB, lower --sample-rate-hz to {_USB2_DUPLEX_RATE_HZ:g} or less"
        ]


def read_quirks(handle: SoapyHandle, tuning: Tuning) -> Quirks:
    driver, hardware = handle.name("Driver"), handle.name("Hardware")
    # The lead and the frame being written, which is no longer. Then no write ever waits.
    queue_samples = max(2 * tuning.lead_samples, _LEAST_QUEUE_SAMPLES)
    # Else only a late burst's late packets are dropped, and a beacon goes out without its mark.
    whole_bursts = {TX: {"underflow_policy": "next_burst"}}
    if driver == "b200":
        frames = min(math.ceil(queue_samples / _USRP_FRAME_SAMPLES), _MOST_USRP_FRAMES)
        return Quirks(
            least_device_options={"num_send_frames": frames, "num_recv_frames": frames},
            stream_options=whole_bursts,
            rx_buffer_samples=_USRP_FRAME_SAMPLES,
            most_lead_samples=_MOST_USRP_FRAMES * _USRP_FRAME_SAMPLES // 2,
        )
    if handle.keys["driver"] == "uhd":
        return Quirks(stream_options=whole_bursts)
    if driver == "bladeRF":
        size = _BLADERF_BUFFER_SAMPLES
        options = {"buflen": str(size), "buffers": str(queue_samples // size + 16)}
        return Quirks(
            stream_options={RX: options, TX: options},
            rx_buffer_samples=size,
            burst_padding_samples=size,
            most_lead_samples=_BLADERF_TIMEOUT_S * tuning.sample_rate_hz,
            needs_bandwidth=True,
            always_tracks_dc=hardware != "bladerf1",
        )
    if hardware.startswith("Lime"):
        unbatched = {"latency": "0"}  # or packets cross the cable in twos, and more at high rates
        return Quirks(
            stream_options={RX: unbatched, TX: unbatched},
            rx_buffer_samples=_LIME_PACKET_SAMPLES,
            clock_packet_samples=_LIME_PACKET_SAMPLES,
            hides_gaps=True,
            underflows_when_idle=True,
        )
    if driver == "PlutoSDR":
        # Four are queued each way. A quarter of the lead lets the receiver's queue hold all of it.
        rx_size = max(tuning.lead_samples // 32 * 8, 256)
        tx_size = max(tuning.lead_samples // 64 * 8, _PLUTO_BUFFER_SAMPLES)
        return Quirks(
            stream_options={RX: {"bufflen": str(rx_size)}, TX: {"bufflen": str(tx_size)}},
            rx_buffer_samples=rx_size,
            tx_buffer_samples=tx_size,
            usb2=True,
            always_tracks_dc=True,
            failed_write_count=3,
        )
    return Quirks()
