"""Watches the front end while the cell runs. Each warning names a cause, and the flag for it."""

import logging
import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from hal.modem.phy.air_interface import AirInterface, Floats
from hal.sdr.sync.estimator import PilotReading, peak_level, quiet_span
from hal.sdr.sync.frame_sync import ReceivedFrame
from hal.sdr.sync.noise_floor import FRAMES, NoiseFloor
from hal.sdr.sync.pilot_shape import ShapeFitter, Shapes
from hal.sdr.sync.ring_down import recovery_samples
from scheduler.errors import printable
from scheduler.model.schedule import Schedule, UserId
from scheduler.runtime.warner import Warner

log = logging.getLogger(__name__)

_COUNTERS = (
    "unread_frames",
    "clipped_pilots",
    "compressed_pilots",
    "clipped_slots",
    "costly_pilots",
    "impossible_pilots",
)
_REVIEW_FRAMES = 8
_REVIEWS = 3  # a fault must show in this many in a row
_UNHEARD_FRAMES = 50  # three sync frames
_REMINDER_S = 60.0  # before a user's absence is told again
_COSTLY_PILOT = 0.1  # of the energy that a user is scheduled to send; it then falls 0.5 dB short
_SATURATION = 0.95  # of full scale, until pilots show a lower one
_COMPRESSED = 0.06  # the gain then reads about 0.5 dB low
_DISTORTED = 10 ** (-25 / 10)  # an echo that moves a gain by 1 dB leaves more than this
_WEAK_PILOT_DB = 20.0  # after correlation; the gain's error is then 0.6 dB rms
_BELOW_THERMAL = 10 ** (-2 / 10)


class Health:
    def __init__(
        self,
        air: AirInterface,
        users: Sequence[UserId],
        full_scale_dbm: float,
        decoder_models_distortion: bool,
    ) -> None:
        self._air, self._users, self._full_scale_dbm = air, users, full_scale_dbm
        self._warns_of_distortion = not decoder_models_distortion
        self.noise = NoiseFloor(air, full_scale_dbm)
        self.counters = dict.fromkeys(_COUNTERS, 0)
        self.warner = Warner(log)
        self._fitter = ShapeFitter(air)
        self._shapes: deque[Shapes] = deque(maxlen=_REVIEWS)
        self._compressed = np.zeros(air.user_count, bool)
        self._saturation = _SATURATION
        self._frames = self._readings = self._clipped_quiet = 0
        self._last_heard = np.zeros(air.user_count, np.int64)
        self._absence_told = np.full(air.user_count, -math.inf)  # in which frame
        self._pilot_dbfs: deque[Floats] = deque(maxlen=FRAMES)
        self._quietest = math.inf
        self._recoveries: deque[float] = deque(maxlen=2)

    def restart(self) -> None:
        """The frames have moved."""
        self.noise.restart()
        self._clipped_quiet = 0

    def add_pilots(self, frame: ReceivedFrame | None) -> None:
        """What the report needs, and no more: the deadline is running."""
        if frame is None:
            self.counters["unread_frames"] += 1
            return
        reading = frame.reading
        self._drop_impossible(reading)
        if math.isnan(reading.noise_dbfs):
            self._clipped_quiet += 1
            self.counters["unread_frames"] += 1
        else:
            self.counters["clipped_pilots"] += int(reading.clipped.sum())
            self.noise.add(reading)

    def review(self, frame: ReceivedFrame | None, delay_samples: Floats) -> None:
        """After each frame's deadline. `frame` is what `add_pilots` was given."""
        self._frames += 1
        if frame is not None and not math.isnan(frame.reading.noise_dbfs):
            self._review_pilots(frame, delay_samples)
        if self._frames % _REVIEW_FRAMES == 0:
            self._check_absences(delay_samples)
        if self._clipped_quiet >= FRAMES and "ring-down" not in self.warner.warned:
            self.warner.warn(
                "quiet clips",
                "the receiver clips where all should be quiet; raise --guard-samples if that is "
                "the beacon, or move --frequency-hz if it is an interferer",
            )

    def clipped_slots(self, ended: ReceivedFrame, schedule: Schedule) -> list[bool]:
        margin, flags = self._air.max_delay_samples, []
        for slot in schedule.slots:
            start = (slot.start or 0) - margin
            samples = ended.samples[start : start + (slot.samples or 0) + 2 * margin]
            flags.append(bool(slot.order and peak_level(samples) >= self._saturation))
        if any(flags):
            self.counters["clipped_slots"] += sum(flags)
            self.warner.warn(
                "slots clip",
                "slots clip the receiver; lower --rx-gain-db and calibrate again, "
                "or set --max-tx-power-dbm",
            )
        return flags

    def check_recovery(self, ended: ReceivedFrame, beacon_samples: int) -> None:
        """Where no slot follows the beacon its tail lies bare. 0 samples: none, or not known."""
        air, reading = self._air, ended.reading
        if reading.quiet.any():  # a stream may open with zeros
            self._quietest = min(self._quietest, math.pow(10, reading.noise_dbfs / 10))
        if not beacon_samples or "ring-down" in self.warner.warned:
            return
        noise = max(self._quietest, self.noise.thermal, self.noise.quantisation)
        end = len(ended.samples) - air.pilot_samples + quiet_span(air).stop
        needed = recovery_samples(ended.samples[air.pilot_samples + beacon_samples : end], noise)
        self._recoveries.append(needed or 0.0)
        if len(self._recoveries) > 1 and min(self._recoveries) > air.guard_samples:
            guard = 8 * math.ceil((min(self._recoveries) + air.max_delay_samples) / 8)
            self.warner.warn(
                "ring-down",
                "the beacon's leak is still dying away when the guard ends; "
                f"raise --guard-samples to {guard}",
            )

    def check_pilot_costs(self, schedule: Schedule) -> None:
        """What a pilot takes is missing from the slots."""
        if any(slot.tx_power_w is not None for slot in schedule.slots):
            return  # a hybrid schedule leaves energy unspent, so it does not show what a user has
        airtime = [0] * len(self._users)
        for slot in schedule.slots:
            for user in slot.order:
                airtime[user] += slot.samples or 0
        least = self._air.pilot_watt_samples / _COSTLY_PILOT
        sent = (power_w * n for power_w, n in zip(schedule.tx_power_w, airtime, strict=True))
        if costly := sum(0 < watt_samples < least for watt_samples in sent):
            self.counters["costly_pilots"] += costly
            self.warner.warn(
                "costly pilots",
                "a pilot takes over a tenth of a user's energy, which costs it rate; "
                "lower the pilots' power (--pilot-power-dbm)",
            )

    def _drop_impossible(self, reading: PilotReading) -> None:
        """A channel has no gain above 0 dB, so such a reading is none of a pilot."""
        gain_db = reading.power_dbfs + (self._full_scale_dbm - self._air.pilot_power_dbm)
        if (impossible := gain_db > 0).any():
            self.counters["impossible_pilots"] += int(impossible.sum())
            self.warner.warn(
                "impossible pilots",
                f"a pilot arrives {np.nanmax(gain_db):.1f} dB stronger than it was sent, and is "
                "left out; unless that was interference, check --pilot-power-dbm and the "
                "calibration",
            )
            for values in (reading.power_dbfs, reading.delay_samples, reading.offset_hz):
                values[impossible] = math.nan
            reading.clear[impossible] = False

    def _review_pilots(self, frame: ReceivedFrame, delay_samples: Floats) -> None:
        reading = frame.reading
        heard = np.isfinite(reading.power_dbfs)
        # One false detection must not hide an absence.
        again = heard & np.isfinite(self._pilot_dbfs[-1]) if self._pilot_dbfs else False
        self._last_heard[reading.clear | reading.clipped | again] = self._frames
        self._pilot_dbfs.append(reading.power_dbfs)
        self.counters["compressed_pilots"] += int((heard & self._compressed).sum())
        if reading.clipped.any():
            self.warner.warn(
                "pilots clip",
                "pilots clip the receiver and are left out; lower the receive gain (--rx-gain-db)",
            )
        if self._readings % _REVIEW_FRAMES == 0:
            noise = math.pow(10, reading.noise_dbfs / 10)
            self._shapes.append(self._fitter.fit(frame.samples, frame.number, reading, noise))
            self.noise.review(frame.samples, self._shapes[-1])
            if len(self._shapes) == _REVIEWS:
                self._check_compression(frame)
                # These put a pilot out of shape too, and have warnings of their own.
                overlap = (np.abs(delay_samples) > self._air.max_delay_samples + 1).any()
                explained = overlap or self._compressed.any() or self.noise.quantised
                if self._warns_of_distortion and not explained:
                    self._check_distortion()
            if self.noise.settled:
                self._check_noise()
                self._check_weak_pilots()
        self._readings += 1

    def _check_compression(self, frame: ReceivedFrame) -> None:
        compression = np.min([shapes.compression for shapes in self._shapes], axis=0)
        self._compressed = compression > _COMPRESSED
        self._saturation = _SATURATION
        if self._compressed.any():
            user = int(compression.argmax())
            window = frame.samples[self._air.window_start(user) :][: self._air.window_samples]
            peak = float(peak_level(window))
            if peak > 0.1:  # any lower, it is likelier the user's amplifier than the receiver
                self._saturation = min(_SATURATION, 0.98 * peak)
            self.warner.warn(
                "compression",
                f"the pilot of {self._named([user])} is compressed at {peak:.2g} of full scale, so "
                "its gain reads low; lower --rx-gain-db and calibrate again, or --pilot-power-dbm",
            )

    def _check_distortion(self) -> None:
        distortion = np.min([shapes.distortion for shapes in self._shapes], axis=0)
        if (worst := float(distortion.max())) > _DISTORTED:
            margin_db = math.ceil(20 * math.log10(1 + 2 * math.sqrt(worst)))
            self.warner.warn(
                "distortion",
                f"the pilot of {self._named([int(distortion.argmax())])} is distorted at "
                f"{_db(worst):.0f} dB, by an echo, a narrow filter, IQ imbalance or phase noise; "
                f"allow {margin_db} dB in --margin-db, and set --sic-residual {min(worst, 1):.1g} "
                "unless the decoder models it",
            )

    def _check_noise(self) -> None:
        noise = self.noise
        assert noise.measured is not None
        if noise.quantised:
            self.warner.warn(
                "quantisation",
                "the noise is smaller than the converter's step, so that step sets the floor; "
                "raise --rx-gain-db and calibrate again",
            )
        elif noise.measured < _BELOW_THERMAL * noise.thermal:
            self.warner.warn(
                "below thermal",
                f"the noise reads {_db(noise.thermal / noise.measured):.0f} dB below thermal "
                "noise, which is used instead; check --calibration or --full-scale-dbm, "
                "or raise --rx-gain-db",
            )
        if "ring-down" in self.warner.warned:
            return  # it would pass for any of these
        if noise.ringing > 1:
            self.warner.warn(
                "ringing",
                "a signal rings far into the quiet window, so the noise is read from a part of it; "
                "widen the receive filter, or raise --pilot-samples",
            )
        elif noise.close_carrier > noise.measured:
            self.warner.warn(
                "close carrier",
                f"a carrier of about {_db(noise.close_carrier) + self._full_scale_dbm:.0f} dBm "
                "lies close to ours, and counts as noise; switch it off, or move --frequency-hz",
            )
        if noise.bursts > 1:
            self.warner.warn(
                "bursts",
                f"interference comes in bursts {_db(noise.bursts):.0f} dB over the noise, and "
                "slots will be lost to it; move --frequency-hz, or raise --margin-db",
            )

    def _check_weak_pilots(self) -> None:
        history = np.array(self._pilot_dbfs)
        frames = np.isfinite(history).sum(axis=0)
        mean_dbfs = np.nansum(history, axis=0) / np.maximum(frames, 1)
        snr_db = mean_dbfs + _db(1.5 * self._air.chips / (self.noise.power or 1))
        if len(weak := np.flatnonzero((frames >= FRAMES // 4) & (snr_db < _WEAK_PILOT_DB))):
            self.warner.warn(
                "weak pilots",
                f"the pilot of {self._named(weak.tolist())} has an SNR of only "
                f"{snr_db[weak].min():.0f} dB after correlation, so gains may be 1 dB out; "
                "raise --pilot-samples or --pilot-power-dbm",
            )

    def _check_absences(self, delay_samples: Floats) -> None:
        air = self._air
        absent = self._frames - self._last_heard >= _UNHEARD_FRAMES
        untold = self._absence_told < self._last_heard
        due = (self._frames - self._absence_told) * air.frame_s >= _REMINDER_S
        if not (news := absent & untold & due).any():
            return
        self._absence_told[news] = self._frames
        message = (
            f"{self._named(np.flatnonzero(news).tolist())} not heard for {_UNHEARD_FRAMES} frames"
        )
        if (np.abs(delay_samples[news]) > air.max_delay_samples).any():
            spread = float(np.nanmax(delay_samples) - np.nanmin(delay_samples))
            message += (
                f": users arrive {spread:.0f} samples apart; raise --max-delay-samples to "
                f"{math.ceil(spread / 2) + 1}, here and in the users"
            )
        elif "ring-down" in self.warner.warned:
            message += f": {self.warner.warned['ring-down']}"
        else:
            message += (
                "; check power, energy and the air interface's lengths there, then raise "
                "--pilot-samples or --pilot-power-dbm"
            )
        self.warner.clear("not heard")
        self.warner.warn("not heard", message)

    def _named(self, indices: list[int]) -> str:
        names = ", ".join(printable(str(self._users[index])) for index in indices)
        return f"user{'s' if len(indices) > 1 else ''} {names}"


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio)
