"""A still cell under each of a lab's faults, with the errors of its estimates and its warnings."""

import logging
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from hal.frames.loop import ScheduleSource, run_frames
from hal.frames.record import FrameRecord
from hal.modem.phy.air_interface import AirInterface, Floats
from hal.modem.phy.pilots import Waves
from hal.sdr.radio.sdr_radio import SdrRadio
from scheduler.model.settings import DEFAULTS
from sim_radio.air.air_device import AirDevice
from sim_radio.air.faults import Faults, lab_faults
from sim_radio.air.medium import SimulatedAir
from sim_radio.channel.model import ChannelModel, FadingChannel

AIR = AirInterface(user_count=4, pilot_samples=5 * 128 + 32, pilot_power_dbm=-30)
NOISE_DBM = -104.0
FRAMES = 100
_JUDGED_FRAMES = 8
_NEAR_AND_FAR_DB = (-24.0, -44.0, -24.0, -44.0)


@dataclass(frozen=True)
class Case:
    faults: Faults
    flag: str | None = None  # that a warning must name, where the radio cannot cope by itself
    gain_db: tuple[float, ...] = (-40.0, -42.0, -44.0, -46.0)
    air: AirInterface = AIR
    noise_dbm: float = NOISE_DBM


_RINGING = Faults(leak_dbfs=20, ring_down_samples=30)
CASES = {
    "none": Case(Faults()),
    "the `lab` preset": Case(lab_faults(4)),
    "a filter 0.8 of the band wide": Case(Faults(filter_band=0.8), None, _NEAR_AND_FAR_DB),
    "2 samples of latency": Case(
        Faults(latency_samples=2, user_delay_samples=(0.5, -2.5, 1.5, 0.5)), None, _NEAR_AND_FAR_DB
    ),
    "100 samples of latency": Case(
        Faults(latency_samples=100, user_delay_samples=(-2.5, 0.4, -2.5, 0.4)),
        None,
        _NEAR_AND_FAR_DB,
    ),
    "early users join after late ones": Case(
        Faults(
            latency_samples=100,
            user_delay_samples=(3.5, -3.5, -3.5, 3.5),
            join_frame=(0, 20, 20, 0),
        )
    ),
    "users 14 samples apart": Case(Faults(user_delay_samples=(7, -7, 0, 0)), "--max-delay-samples"),
    "crystals 8.5 ppm off": Case(Faults(carrier_error_ppm=(8.5, -8.5, 8.5, -8.5))),
    "crystals 9 to 40 ppm off": Case(
        Faults(carrier_error_ppm=(9, -20, 20, -40), latency_samples=100)
    ),
    "crystals 200 ppm off": Case(Faults(carrier_error_ppm=(0, 0, 200, -200))),
    "a linewidth of 100 Hz": Case(Faults(linewidth_hz=100)),
    "an IQ image of -25 dB": Case(Faults(iq_image_db=-25)),
    "an echo of -6 dB": Case(Faults(echo_db=-6, echo_delay_samples=2), "--margin-db"),
    "a leak of +20 dBFS rings for 30 samples": Case(_RINGING, "--guard-samples"),
    "the same, with a guard of 400": Case(
        _RINGING, air=replace(AIR, guard_samples=400, pilot_samples=5 * 128 + 400)
    ),
    "three users are lost": Case(Faults(leave_frame=(None, 10, 10, 10)), "--pilot-power-dbm"),
    "every slot clips": Case(Faults(extra_rx_gain_db=30), "--rx-gain-db", _NEAR_AND_FAR_DB),
    "pilots saturate at 0.97": Case(
        Faults(extra_rx_gain_db=50, saturation=0.97), "--rx-gain-db", _NEAR_AND_FAR_DB
    ),
    "pilots saturate softly at 0.5": Case(
        Faults(extra_rx_gain_db=40, saturation=0.5, clip_sharpness=2),
        "--rx-gain-db",
        _NEAR_AND_FAR_DB,
    ),
    "noise under a 12-bit step": Case(Faults(adc_bits=12), "--rx-gain-db", _NEAR_AND_FAR_DB),
    "a carrier 30 dB over the noise, 37 Hz off": Case(
        Faults(tone_db=30, tone_offset_hz=37), "--frequency-hz", (-30.0,) * 4
    ),
    "the same, 300 Hz off": Case(
        Faults(tone_db=30, tone_offset_hz=300), "--frequency-hz", (-30.0,) * 4
    ),
    "the same, 100 kHz off": Case(Faults(tone_db=30), None, (-25.0,) * 4),
    "noise in half the band": Case(Faults(noise_band=0.5)),
    "bursts 20 dB over the noise": Case(Faults(burst_db=20, burst_duty=0.3), "--frequency-hz"),
}


class _StillChannel(FadingChannel):
    def __init__(self, gain_db: tuple[float, ...]) -> None:
        super().__init__(ChannelModel(users=len(gain_db)), AIR.frame_s, seed=0)
        self._coefficients = 10 ** (np.array(gain_db) / 20) * np.exp(1j * np.arange(len(gain_db)))

    def coefficient_blocks(self) -> Iterator[Waves]:
        while True:
            yield self._coefficients[None, :]


@dataclass
class Result:
    gain_error_db: Floats  # the last frames x users; NaN: not heard
    noise_error_db: float  # against the noise and any foreign carrier together
    counters: dict[str, int]
    warnings: list[str] = field(default_factory=list)

    @property
    def worst_gain_error_db(self) -> float:
        return float(np.abs(self.gain_error_db).max())

    @property
    def flags(self) -> list[str]:
        return list(dict.fromkeys(re.findall(r"--[a-z-]+", " ".join(self.warnings))))

    @property
    def accurate(self) -> bool:
        return self.worst_gain_error_db <= 1 and abs(self.noise_error_db) <= 2


class _Warnings(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


def run_case(
    client: ScheduleSource, case: Case, frames: int = FRAMES, *, timed: bool = True
) -> Result:
    truth, channel = DEFAULTS.updated({"noise_dbm": case.noise_dbm}), _StillChannel(case.gain_db)
    medium = SimulatedAir(case.air, truth, channel, seed=1, faults=case.faults, carrier_hz=915e6)
    device = AirDevice(medium, case.air.sample_rate_hz)
    device.timed = timed
    radio = SdrRadio(
        device, case.air, full_scale_dbm=medium.full_scale_dbm, announce=medium.announce
    )
    records: list[FrameRecord] = []
    warnings, logger = _Warnings(), logging.getLogger("hal.sdr")
    logger.addHandler(warnings)
    try:
        settings = {"scheme": "sum-fixed", "transmit_fraction": 0.5}
        run_frames(
            radio, client, frames=frames, settings=settings, deadline_s=30, on_frame=records.append
        )
    finally:
        logger.removeHandler(warnings)
    gain_db = np.array([record.estimate.gain_db for record in records[-_JUDGED_FRAMES:]])
    tone = 0 if case.faults.tone_db is None else 10 ** (case.faults.tone_db / 10)
    true_dbm = case.noise_dbm + 10 * math.log10(1 + tone)
    noise_dbm = records[-1].estimate.measured.get("noise_dbm", math.nan)
    return Result(gain_db - case.gain_db, noise_dbm - true_dbm, radio.counters(), warnings.messages)
