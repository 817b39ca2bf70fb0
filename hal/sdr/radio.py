"""A base station on a device: pilots in, beacon out, slots captured, with the frames pipelined."""

import dataclasses
import logging
import math
import statistics
import time
from collections import deque
from collections.abc import Sequence

import numpy as np

from hal.drivers.device import Device
from hal.frames.radio import Estimate, Outcome
from hal.sdr.air_interface import SYNC_PERIOD, AirInterface, Floats
from hal.sdr.beacon import MARK_SAMPLES, beacon, longest_beacon_samples
from hal.sdr.estimator import PilotReading, clips
from hal.sdr.hooks import AnnounceHook, SlotCapture, SlotHook
from hal.sdr.receiver import FrameReceiver, ReceivedFrame
from scheduler.errors import InputError
from scheduler.model.schedule import Schedule, UserId

log = logging.getLogger(__name__)

DEFAULT_LEAD_FRAMES = 2
MOST_LEAD_FRAMES = SYNC_PERIOD // 2
_NOISE_FRAMES = 32
_COSTLY_PILOT = 0.1  # of the energy that a user is scheduled to send; it then falls 0.5 dB short


class SdrRadio:
    """Frame n's pilots schedule frame n + `lead_frames`, so the air never waits for the daemon.

    `full_scale_dbm` is the calibration: what a sample of magnitude 1 means at the antenna.
    The radio owns the device, and closes it.
    """

    def __init__(
        self,
        device: Device,
        air: AirInterface,
        *,
        full_scale_dbm: float,
        announce: AnnounceHook,
        on_slot: SlotHook | None = None,
        users: Sequence[UserId] | None = None,
        lead_frames: int = DEFAULT_LEAD_FRAMES,
    ) -> None:
        self._users = list(range(air.user_count) if users is None else users)
        if not len(self._users) == len(set(self._users)) == air.user_count:
            raise InputError(f"users must be {air.user_count} different ids")
        if not 1 <= lead_frames <= MOST_LEAD_FRAMES:
            raise InputError(f"lead_frames must be from 1 to {MOST_LEAD_FRAMES}")
        if air.sample_rate_hz != device.sample_rate_hz:
            raise InputError(f"sample_rate_hz must be the device's, {device.sample_rate_hz:.10g}")
        self._longest_beacon_samples = longest_beacon_samples(air, device.burst_gap_samples)
        self._device, self._air, self._lead_frames = device, air, lead_frames
        self._full_scale_dbm, self._announce, self._on_slot = full_scale_dbm, announce, on_slot
        self._receiver = FrameReceiver(device, air, lead_frames)
        self._noise_dbfs: deque[float] = deque(maxlen=_NOISE_FRAMES)
        self._on_air: dict[int, Schedule] = {}
        self._ended: ReceivedFrame | None = None
        self._harvest_samples = 0
        self._clipped_pilots = self._costly_pilots = self._unread_frames = 0
        self._warnings: set[str] = set()

    def estimate(self) -> Estimate:
        air = self._air
        if self._receiver.frame < 0:
            self._device.send(0, beacon(0, 0), self._lead_frames * air.frame_samples)
        latency_samples = self._receiver.latency_samples
        reading, self._ended = self._receiver.advance()
        if self._receiver.latency_samples != latency_samples:
            self._noise_dbfs.clear()  # what was taken for the quiet window was something else
        measured = air.frame_settings()
        if reading is None:
            self._unread_frames += 1
            gain_db = [math.nan] * air.user_count
        else:
            self._note(reading)
            gain_db = self._gain_db(reading).tolist()
        if self._noise_dbfs:
            # The median, so that one burst of interference does not linger.
            measured["noise_dbm"] = statistics.median(self._noise_dbfs) + self._full_scale_dbm
        # Waiting longer for a dead daemon would leave too little of each frame to keep up.
        deadline_s = time.monotonic() + air.frame_s / 2 if self._device.paced else None
        frame = self._receiver.frame + self._lead_frames
        return Estimate(frame, self._users, gain_db, measured, deadline_s)

    def apply(self, schedule: Schedule | None) -> Outcome | None:
        """Without a schedule the beacon is as long as the last, which is within any duty cap."""
        air = self._air
        frame = self._receiver.frame + self._lead_frames
        if schedule is not None:
            self._harvest_samples = self._beacon_samples(schedule)
            self._on_air[frame] = dataclasses.replace(
                schedule, frame=frame, harvest_samples=self._harvest_samples
            )
            self._announce(self._on_air[frame])
        start = frame * air.frame_samples
        burst = beacon(frame, self._harvest_samples)
        self._device.send(start + air.pilot_samples, burst, start + air.frame_samples)

        # Only now what has no deadline.
        if schedule is not None:
            self._note_costly_pilots(schedule)
        if 0 < len(burst) < MARK_SAMPLES:
            self._warn_once(
                f"a beacon of under {MARK_SAMPLES} samples cannot carry the frame's number, so "
                "users must keep time themselves; a longer frame has a longer beacon"
            )
        ended, self._ended = self._ended, None
        over = {n: self._on_air.pop(n) for n in list(self._on_air) if n < self._receiver.frame}
        if ended is None or ended.number not in over or self._on_slot is None:
            return None
        return self._deliver(ended, over[ended.number], self._on_slot)

    def close(self) -> None:
        self._device.close()

    def counters(self) -> dict[str, int]:
        """What went wrong on the air so far, and how far the receiver lags the transmitter."""
        return {
            "late_bursts": self._device.late_bursts,
            "overflows": self._device.overflows,
            "unread_frames": self._unread_frames,
            "clipped_pilots": self._clipped_pilots,
            "costly_pilots": self._costly_pilots,
            "latency_samples": self._receiver.latency_samples,
        }

    def _note(self, reading: PilotReading) -> None:
        self._clipped_pilots += int(reading.clipped.sum())
        if math.isnan(reading.noise_dbfs):
            self._warn_once(
                "the receiver clips where all should be quiet; unless that ends when the pilots "
                "are found, raise guard_samples or look for an interferer"
            )
            return
        self._noise_dbfs.append(reading.noise_dbfs)
        if reading.clipped.any():
            self._warn_once("pilots clip the receiver and are left out; lower the receive gain")

    def _beacon_samples(self, schedule: Schedule) -> int:
        wanted, longest = schedule.harvest_samples or 0, self._longest_beacon_samples
        if schedule.slots and wanted > longest:
            percent = 100 * longest // self._air.frame_samples
            self._warn_once(
                "this radio needs a pause between beacons, so users get less energy than was "
                f"scheduled; give --max-beacon-duty {percent / 100}"
            )
        return min(wanted, longest)

    def _note_costly_pilots(self, schedule: Schedule) -> None:
        """A schedule spends the whole harvest, so a pilot's energy is missing from the slots."""
        airtime = [0] * len(self._users)
        for slot in schedule.slots:
            for user in slot.order:
                airtime[user] += slot.samples or 0
        least = self._air.pilot_watt_samples / _COSTLY_PILOT
        sent = (power_w * n for power_w, n in zip(schedule.tx_power_w, airtime, strict=True))
        if costly := sum(0 < watt_samples < least for watt_samples in sent):
            self._costly_pilots += costly
            self._warn_once(
                "a pilot takes over a tenth of a user's energy, and its slots will fall short; "
                "lower the pilots' power, or allow for it in margin_db"
            )

    def _warn_once(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings.add(message)
            log.warning(message)

    def _gain_db(self, reading: PilotReading) -> Floats:
        gain_db = reading.power_dbfs + (self._full_scale_dbm - self._air.pilot_power_dbm)
        if (gain_db > 0).any():
            raise InputError(
                f"a pilot arrives {np.nanmax(gain_db):.1f} dB stronger than it was sent; "
                "check pilot_power_dbm and the calibration"
            )
        return gain_db

    def _deliver(self, ended: ReceivedFrame, schedule: Schedule, hook: SlotHook) -> Outcome | None:
        sent, lost = [0] * len(self._users), [0] * len(self._users)
        goodput = [0.0] * len(self._users)
        lost_by_slot = []
        for index, slot in enumerate(schedule.slots):
            decoded = hook(self._capture(ended, schedule, index)) if slot.order else ()
            if decoded is None:
                continue
            # A dict or a set would be read by its keys.
            if not isinstance(decoded, Sequence | np.ndarray) or len(decoded) != len(slot.order):
                raise InputError("the slot hook must return None, or a list of a flag per user")
            lost_by_slot.append([u for u, ok in zip(slot.order, decoded, strict=True) if not ok])
            for user, load, ok in zip(slot.order, slot.spectral_efficiency, decoded, strict=True):
                sent[user] += 1
                lost[user] += not ok
                goodput[user] += schedule.transmit_fraction * slot.share * load if ok else 0.0
        if not any(sent):
            return None
        return Outcome(ended.number, self._users, sent, lost, goodput, lost_by_slot=lost_by_slot)

    def _capture(self, ended: ReceivedFrame, schedule: Schedule, index: int) -> SlotCapture:
        slot, reading, margin = schedule.slots[index], ended.reading, self._air.max_delay_samples
        assert slot.start is not None and slot.samples is not None  # the report gave frame_samples
        samples = ended.samples[slot.start - margin : slot.start + slot.samples + margin]
        return SlotCapture(
            frame=ended.number,
            index=index,
            schedule=schedule,
            slot=slot,
            samples=samples - np.complex64(reading.dc_offset),
            margin_samples=margin,
            first_sample=ended.first_sample + slot.start - margin,
            clipped=bool(clips(samples)),
            gain_db=self._gain_db(reading)[slot.order],
            delay_samples=reading.delay_samples[slot.order],
            offset_hz=reading.offset_hz[slot.order],
        )
