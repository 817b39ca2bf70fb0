"""What a cheap transmitter makes of the burst that its user means to send."""

import numpy as np
from scipy import fft

from hal.modem.phy.air_interface import SAMPLES_PER_CHIP, AirInterface
from hal.modem.phy.pilots import Waves
from scheduler.model.per_user import for_each_user
from sim_radio.air.faults import Faults

_RINGING_SAMPLES = 8  # kept on each side of a switched burst
_RAPP_EXPONENT = 2  # the usual figure for a solid-state amplifier


class Transmitter:
    """One user's amplifier and modulator. Waves are in square roots of watts."""

    def __init__(self, user: int, air: AirInterface, faults: Faults) -> None:
        self._air, self._faults = air, faults
        self._error_db = for_each_user(faults, "power_error_db", air.user_count)[user]

    def amplified(self, slot: Waves) -> Waves:
        """y = x / (1 + (|x|^2 / saturation)^p)^(1 / 2p), as in Rapp's model, times the gain.

        The gain is the power's error, less a droop that grows evenly in dB through the slot.
        """
        faults = self._faults
        if faults.compression_db is not None and slot.any():
            power = np.abs(slot) ** 2
            drive = power / (power.mean() * 10 ** (faults.compression_db / 10))
            slot = slot / (1 + drive**_RAPP_EXPONENT) ** (0.5 / _RAPP_EXPONENT)
        if self._error_db or faults.droop_db:
            gain_db = self._error_db - np.linspace(0, faults.droop_db, len(slot))
            slot = slot * 10 ** (gain_db / 20)
        return slot

    def switched(self, burst: Waves, *, pilot: bool) -> tuple[int, Waves]:
        """Rectangular symbols or chips, through a receiver's ideal low-pass filter.

        Holding each value for n samples multiplies the spectrum by n sinc(n f).
        Returns the samples by which the result starts earlier, and the result.
        """
        if self._faults.switched not in (["all"] if pilot else ["all", "symbols"]):
            return 0, burst
        values, width = burst, 1
        if pilot:
            centres = slice(self._air.max_delay_samples % SAMPLES_PER_CHIP, None, SAMPLES_PER_CHIP)
            values, width = np.zeros_like(burst), SAMPLES_PER_CHIP
            values[centres] = burst[centres]
        padded = np.pad(values, _RINGING_SAMPLES)
        size = fft.next_fast_len(len(padded))
        held = fft.fft(padded, size) * (width * np.sinc(width * fft.fftfreq(size)))
        return _RINGING_SAMPLES, fft.ifft(held)[: len(padded)]
