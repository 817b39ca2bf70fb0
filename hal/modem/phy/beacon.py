"""The power beacon: a carrier that opens with the frame's number."""

import numpy as np

from hal.drivers.device import DeviceError, Samples
from hal.modem.phy.air_interface import AirInterface

BEACON_AMPLITUDE = 0.7  # of full scale, which leaves room for the transmit filter's overshoot
MARK_BITS = 16
SAMPLES_PER_MARK_BIT = 8
MARK_SAMPLES = MARK_BITS * SAMPLES_PER_MARK_BIT + 1


def gap_shortcomings(frame_samples: int, burst_gap_samples: int) -> list[str]:
    """Why a device that needs this gap between two bursts cannot send such frames' beacons."""
    if not burst_gap_samples or frame_samples - burst_gap_samples >= MARK_SAMPLES:
        return []
    return [
        f"it needs {burst_gap_samples} samples between beacons, which leaves too few in a frame "
        f"of {frame_samples}; raise --frame-samples"
    ]


def longest_beacon_samples(air: AirInterface, burst_gap_samples: int) -> int:
    for reason in gap_shortcomings(air.frame_samples, burst_gap_samples):
        raise DeviceError(f"the device will not do: {reason}")
    return min(air.frame_samples - burst_gap_samples, air.longest_beacon_samples)


def beacon(frame: int, samples: int) -> Samples:
    """A one advances the phase by 180 degrees, so the envelope, and the power, stay constant."""
    bits = (frame % 2**MARK_BITS) >> np.arange(MARK_BITS - 1, -1, -1) & 1
    half_cycles = np.cumsum(np.repeat(bits, SAMPLES_PER_MARK_BIT)) / SAMPLES_PER_MARK_BIT
    mark = BEACON_AMPLITUDE * np.exp(1j * np.pi * np.concatenate([[0], half_cycles]))
    wave = np.full(samples, mark[-1], np.complex64)
    wave[:MARK_SAMPLES] = mark[:samples]
    return wave
