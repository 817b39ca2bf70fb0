"""Decodes the simulated slots, and holds what the radio believed against the truth."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hal.frames.record import FrameRecord
from hal.modem.phy.air_interface import Floats
from hal.sdr.radio.hooks import SlotCapture
from scheduler.model.per_user import for_each_user
from sim_radio.air.medium import SimulatedAir
from sim_radio.air.sic_receiver import measure_slot
from sim_radio.radio.devices import dbm_to_w
from sim_radio.radio.receiver import Receiver

_LEAST_NOISE_DBM = -250.0


class _Errors:
    def __init__(self) -> None:
        self._count, self._sum, self._squares = 0, 0.0, 0.0

    def add(self, error_db: float) -> None:
        if math.isfinite(error_db):
            self._count += 1
            self._sum += error_db
            self._squares += error_db**2

    def mean(self) -> float | None:
        return self._sum / self._count if self._count else None

    def rms(self) -> float | None:
        return math.sqrt(self._squares / self._count) if self._count else None


class GenieDecoder:
    """Give `observe` to the frame loop, and `decode` to the radio as its slot hook."""

    def __init__(self, medium: SimulatedAir) -> None:
        self._medium, users = medium, medium.air.user_count
        self._residual = np.array(for_each_user(medium.settings, "sic_residual", users))
        self._snr_per_w: dict[int, Floats] = {}
        self._gain_errors = [_Errors() for _ in range(users)]
        self._sinr_errors = [_Errors() for _ in range(users)]

    def observe(self, record: FrameRecord) -> None:
        estimate, schedule = record.estimate, record.schedule
        gain_db = np.array(estimate.gain_db)
        pilot_frame = estimate.frame - self._medium.lead_frames
        if (true_db := self._medium.true_gain_db(pilot_frame)) is not None:
            for errors, error_db in zip(self._gain_errors, gain_db - true_db, strict=True):
                errors.add(float(error_db))
        self._snr_per_w.pop(pilot_frame - 1, None)
        if schedule and schedule.slots and record.miss is None:
            noise_w = dbm_to_w(estimate.measured["noise_dbm"])
            self._snr_per_w[estimate.frame] = 10 ** (gain_db / 10) / noise_w

    def decode(self, capture: SlotCapture) -> Sequence[bool]:
        medium, order = self._medium, capture.slot.order
        wave_delays, taps = medium.users.wave_delay_samples, medium.front_end.taps
        measured = measure_slot(medium.air, capture, self._residual, wave_delays, taps)
        if capture.frame in self._snr_per_w:
            snr = self._snr_per_w[capture.frame].copy()
            snr[order] *= capture.schedule.powers_w(capture.slot)
            for place, user in enumerate(order):
                before, after = order[:place], order[place + 1 :]
                assumed = snr[user] / (1 + snr[after].sum() + snr[before] @ self._residual[before])
                self._sinr_errors[user].add(float(measured.sinr_db[place] - 10 * np.log10(assumed)))

        full_scale_dbm = medium.full_scale_dbm
        received_w = measured.power * dbm_to_w(full_scale_dbm)
        noise_dbm = max(10 * math.log10(measured.noise + 1e-30) + full_scale_dbm, _LEAST_NOISE_DBM)
        receiver = Receiver(
            medium.settings.updated({"noise_dbm": noise_dbm}), medium.air.user_count
        )
        return receiver.decode(capture.slot, received_w.tolist())

    def to_json(self) -> list[dict[str, Any]]:
        """Per user. An SINR error is the measured SINR less the one that the schedule assumed."""
        errors = self._gain_errors, self._sinr_errors
        return [
            {
                "gain_error_rms_db": gain.rms(),
                "sinr_error_mean_db": sinr.mean(),
                "sinr_error_rms_db": sinr.rms(),
                "overdrawn_frames": device.overdrawn_frames,
            }
            for gain, sinr, device in zip(*errors, self._medium.users.devices, strict=True)
        ]
