"""Pilots and slots whose truth is known, and how far the base station's estimates lie from it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hal.drivers.device import Samples
from hal.frames.loop import ScheduleSource, run_frames
from hal.modem.phy.air_interface import AirInterface, Floats
from hal.sdr.radio.hooks import SlotCapture
from hal.sdr.radio.sdr_radio import SdrRadio
from hal.sdr.sync.estimator import PilotEstimator
from hal.sdr.sync.frame_finder import FrameFinder
from scheduler.model.settings import DEFAULTS
from sim_radio.air.air_device import AirDevice
from sim_radio.air.faults import Faults
from sim_radio.air.front_end import FrontEnd
from sim_radio.air.medium import SimulatedAir
from sim_radio.air.room import FULL_SCALE_DBM
from sim_radio.air.sic_receiver import measure_slot
from sim_radio.air.waveforms import pilot_wave
from sim_radio.channel.model import ChannelModel, FadingChannel

EIGHT_USERS = AirInterface(user_count=8, pilot_samples=9 * 128 + 32, pilot_power_dbm=-35)
NOISE_DBFS = -90.0
NEAR_FAR_DB = 40.0
_DC_OFFSET = 0.02 + 0.02j
_DELAYS = 50


def pilot_trials(
    air: AirInterface, snr_db: Floats, frames: int, seed: int
) -> Iterator[tuple[Samples, Floats]]:
    """Pilots at these post-correlation SNRs, and their true powers in dBFS.

    Delay, carrier offset and phase are drawn for each user and frame from all that is allowed.
    """
    rng = np.random.default_rng(seed)
    users = np.arange(air.user_count)
    delays = rng.uniform(-1, 1, (air.user_count, _DELAYS)) * air.max_delay_samples
    waves = np.array(
        [[pilot_wave(air, u, d, sync=False) for d in delays[u]] for u in range(len(users))]
    )
    times_s = np.arange(air.window_samples) / air.sample_rate_hz
    for _ in range(frames):
        wave = waves[users, rng.integers(0, _DELAYS, air.user_count)]
        power_dbfs = NOISE_DBFS + snr_db - 10 * np.log10((np.abs(wave) ** 2).sum(axis=1))
        offset_hz, phase = rng.uniform(-1, 1, (2, air.user_count, 1))
        carrier = np.exp(2j * np.pi * (offset_hz * air.max_offset_hz * times_s + phase))
        noise = rng.normal(size=(air.user_count + 1, 2 * air.window_samples)).view(np.complex128)
        windows = noise * math.sqrt(10 ** (NOISE_DBFS / 10) / 2) + _DC_OFFSET
        windows[1:] += 10 ** (power_dbfs[:, None] / 20) * wave * carrier
        yield windows.ravel().astype(np.complex64), power_dbfs


def gain_errors_db(snr_db: float, frames: int, seed: int = 1, *, detect: bool = True) -> Floats:
    """Of every other user, between neighbours 40 dB stronger. NaN: not heard.

    Detection drops the estimates that came out low, which flatters the rest; so it can be off.
    """
    near_db = max(snr_db, 10) + NEAR_FAR_DB
    estimator = PilotEstimator(EIGHT_USERS) if detect else PilotEstimator(EIGHT_USERS, math.inf)
    trials = pilot_trials(EIGHT_USERS, np.array([snr_db, near_db] * 4), frames, seed)
    errors = [estimator.read(samples, 1).power_dbfs - true_dbfs for samples, true_dbfs in trials]
    return np.array(errors)[:, ::2].ravel()


def false_detections(frames: int, seed: int = 1) -> float:
    """The share of silent users that are heard, between neighbours at an SNR of 50 dB."""
    return float(np.isfinite(gain_errors_db(-300, frames, seed)).mean())


def false_detections_in_colour(band: float, frames: int, *, bursts: bool = False) -> float:
    """The same with no user on air, and noise that fills a share of the band.

    With `bursts` that noise comes and goes, over white noise that is 10 dB weaker.
    """
    if bursts:
        faults = Faults(burst_db=10, burst_band=band, burst_duty=0.5)
    else:
        faults = Faults(noise_band=band)
    front_end = FrontEnd(faults, 10 ** (NOISE_DBFS / 10), 1e6, np.random.default_rng(1), seed=1)
    silence, estimator = np.zeros(EIGHT_USERS.pilot_samples), PilotEstimator(EIGHT_USERS)
    heard = 0
    for frame in range(frames):
        samples = front_end.receive(silence.astype(np.complex128), silence.astype(np.complex64))
        heard += int(np.isfinite(estimator.read(samples, frame).power_dbfs).sum())
    return heard / frames / EIGHT_USERS.user_count


def found_share(snr_db: float, offset_hz: float, trials: int) -> float:
    """How often the frame is found from one sync pilot, whose peak is this far over the noise."""
    air, rng, found = EIGHT_USERS, np.random.default_rng(1), 0
    finder = FrameFinder(air)
    carrier = np.exp(2j * np.pi * offset_hz / air.sample_rate_hz * np.arange(air.window_samples))
    for trial in range(trials):
        samples = rng.normal(0, 0.5**0.5, 2 * air.frame_samples).view(np.complex128)
        user, start = trial % air.user_count, int(rng.integers(0, 8000))
        pilot = pilot_wave(air, user, rng.uniform(-0.5, 0.5), sync=True)
        samples[start + air.window_start(user) :][: len(pilot)] += (
            10 ** (snr_db / 20) * pilot * carrier
        )
        starts = finder.find((1e-4 * samples + _DC_OFFSET).astype(np.complex64))
        found += starts is not None and abs(starts[0] - start) <= 1
    return found / trials


def cramer_rao_db(snr_db: float) -> float:
    """An amplitude in complex noise has a relative deviation of at least 1 / sqrt(2 SNR)."""
    return 20 / math.log(10) / math.sqrt(2 * 10 ** (snr_db / 10))


def over_bound_db(errors_db: Floats, snr_db: float) -> float:
    return 10 * math.log10(float(np.nanmean(errors_db**2)) / cramer_rao_db(snr_db) ** 2)


@dataclass(slots=True)
class SlotSinr:
    assumed_db: float
    error_db: float  # measured less assumed


def slot_sinrs(
    client: ScheduleSource, scheme: str, seed: int, frames: int, *, free_pilots: bool = True
) -> list[SlotSinr]:
    """A still cell of four users. What a schedule assumed is read back from its loads.

    A schedule does not count the pilots' energy. With `free_pilots` they cost none, and are
    20 dB stronger: estimates are then good even in a fade.
    """
    pilot_dbm = -20 if free_pilots else -40
    air = AirInterface(4, 5 * 256 + 32, pilot_dbm, frame_samples=40_000, min_slot_samples=4000)
    model = ChannelModel(users=4, ring_m=(4, 6), fading="rician", doppler_hz=0)
    model = replace(model, carrier_hz=915e6, base_antenna_gain_db=0, user_antenna_gain_db=0)
    medium = SimulatedAir(air, DEFAULTS, FadingChannel(model, air.frame_s, seed), seed)
    if free_pilots:
        for device in medium.users.devices:
            device.pilot_energy_j = 0
    results: list[SlotSinr] = []
    settled = 12  # frames, by which the noise floor has been averaged

    def measure(capture: SlotCapture) -> None:
        if capture.frame >= settled:
            known = medium.users.wave_delay_samples, medium.front_end.taps
            measured_db = measure_slot(air, capture, np.zeros(4), *known).sinr_db
            assumed_db = 10 * np.log10(np.exp2(capture.slot.spectral_efficiency) - 1)
            results.extend(map(SlotSinr, assumed_db, measured_db - assumed_db))

    device = AirDevice(medium, air.sample_rate_hz)
    radio = SdrRadio(
        device, air, full_scale_dbm=FULL_SCALE_DBM, announce=medium.announce, on_slot=measure
    )
    run_frames(radio, client, frames=settled + frames + 1, settings={"scheme": scheme})
    return results
