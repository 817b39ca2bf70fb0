"""A base station on a device: pilots in, beacon out, slots captured, with the frames pipelined."""

import dataclasses
import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from hal.drivers.device import Device, Samples
from hal.frames.radio import Estimate, Outcome
from hal.modem.phy.air_interface import SYNC_PERIOD, AirInterface, Floats
from hal.modem.phy.beacon import MARK_SAMPLES, beacon, longest_beacon_samples
from hal.sdr.radio.health import Health
from hal.sdr.radio.hooks import AnnounceHook, SlotCapture, SlotHook
from hal.sdr.sync.estimator import PilotReading
from hal.sdr.sync.frame_sync import FrameReceiver, ReceivedFrame
from scheduler.errors import InputError
from scheduler.model.schedule import Schedule, UserId

DEFAULT_LEAD_FRAMES = 2
MOST_LEAD_FRAMES = SYNC_PERIOD // 2


class SdrRadio:
    """Frame n's pilots schedule frame n + `lead_frames`, so the air never waits for the daemon.

    `full_scale_dbm` is the calibration: what a sample of magnitude 1 means at the antenna.
    `slot_powers` says that the users' firmware obeys each slot's own powers, and `users_track`
    that it tracks the beacon. The radio owns the device, and closes it.

    >>> import tempfile
    >>> from hal.drivers import Tuning, open_device
    >>> from hal.sdr import AirInterface, SdrRadio
    >>> tuning = Tuning(915e6, 1e6, rx_gain_db=20, tx_gain_db=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     device = open_device(f"driver=zmq,rx=ipc://{folder}/rx,tx=ipc://{folder}/tx", tuning)
    ...     radio = SdrRadio(device, AirInterface(2, 416, -20), full_scale_dbm=-10, announce=print)
    ...     radio.close()  # or give it to `hal.run_frames`
    >>> device.received
    0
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
        slot_powers: bool = False,
        users_track: bool = False,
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
        self._slot_powers, self._users_track = slot_powers, users_track
        self._receiver = FrameReceiver(device, air, lead_frames)
        self._health = Health(air, self._users, full_scale_dbm)
        self._on_air: dict[int, Schedule] = {}
        self._begun: ReceivedFrame | None = None
        self._ended: ReceivedFrame | None = None
        self._harvest_samples = 0
        self._latency_samples = 0
        self._margin_samples = air.max_delay_samples  # around a captured slot

    def estimate(self) -> Estimate:
        air = self._air
        if self._receiver.frame < 0:
            self._device.send(0, beacon(0, 0), self._lead_frames * air.frame_samples)
        begun, self._ended = self._receiver.advance()
        self._begun = begun if begun and begun.trusted else None
        if self._receiver.latency_samples != self._latency_samples:
            self._latency_samples = self._receiver.latency_samples
            self._health.restart()
        self._health.add_pilots(self._begun)
        if self._begun is None:
            gain_db = [math.nan] * air.user_count
        else:
            gain_db = self._gain_db(self._begun.reading).tolist()
        measured = air.frame_settings()
        if (noise := self._health.noise.power) is not None:
            measured["noise_dbm"] = 10 * math.log10(noise) + self._full_scale_dbm
        # Waiting longer for a dead daemon would leave too little of each frame to keep up.
        deadline_s = time.monotonic() + air.frame_s / 2 if self._device.paced else None
        frame = self._receiver.frame + self._lead_frames
        return Estimate(
            frame,
            self._users,
            gain_db,
            measured,
            deadline_s,
            age_frames=self._lead_frames,
            slot_powers=self._slot_powers,
            users_track=self._users_track,
        )

    def apply(self, schedule: Schedule | None) -> Outcome | None:
        """Without a schedule the beacon is as long as the last, which is within any duty cap."""
        air = self._air
        frame = self._receiver.frame + self._lead_frames
        start = frame * air.frame_samples
        burst = self._beacon(frame, schedule)
        self._device.send(start + air.pilot_samples, burst, start + air.frame_samples)

        # Only now what has no deadline.
        self._receiver.track()
        self._health.review(self._begun, self._receiver.tracker.delay_samples)
        if schedule is not None:
            self._health.check_pilot_costs(schedule)
        ended, self._ended = self._ended, None
        over = {n: self._on_air.pop(n) for n in list(self._on_air) if n < self._receiver.frame}
        return self._finish(ended, over.get(ended.number)) if ended else None

    def close(self) -> None:
        self._device.close()

    def counters(self) -> dict[str, int]:
        """What went wrong on the air so far, and how far the receiver lags the transmitter."""
        return {
            "late_bursts": self._device.late_bursts,
            "overflows": self._device.overflows,
            **self._health.counters,
            "latency_samples": self._receiver.latency_samples,
        }

    def view(self) -> dict[str, Any]:
        """What the last pilots showed, with NaN for a user not heard. Any thread may ask."""
        begun, nobody = self._begun, [math.nan] * len(self._users)
        return {
            "offset_hz": begun.reading.offset_hz.tolist() if begun else nobody,
            "delay_samples": begun.reading.delay_samples.tolist() if begun else nobody,
            "warnings": dict(self._health.warnings),
        }

    def _beacon(self, frame: int, schedule: Schedule | None) -> Samples:
        """Announces the frame, and keeps its schedule until its slots have been received."""
        if schedule is not None:
            self._harvest_samples = self._beacon_samples(schedule)
            self._on_air[frame] = dataclasses.replace(
                schedule, frame=frame, harvest_samples=self._harvest_samples
            )
            self._announce(self._on_air[frame])
        if 0 < self._harvest_samples < MARK_SAMPLES:
            self._health.warn(
                "short beacon",
                f"a beacon of under {MARK_SAMPLES} samples cannot carry the frame's number, so "
                "users must keep time themselves; raise --frame-samples for a longer beacon",
            )
        return beacon(frame, self._harvest_samples)

    def _beacon_samples(self, schedule: Schedule) -> int:
        wanted, longest = schedule.harvest_samples or 0, self._longest_beacon_samples
        if schedule.slots and wanted > longest:
            percent = 100 * longest // self._air.frame_samples
            self._health.warn(
                "beacon pause",
                "this radio needs a pause between beacons, so users get less energy than was "
                f"scheduled; give --max-beacon-duty {percent / 100}",
            )
        return min(wanted, longest)

    def _gain_db(self, reading: PilotReading) -> Floats:
        gain_db = reading.power_dbfs + (self._full_scale_dbm - self._air.pilot_power_dbm)
        if (gain_db > 0).any():
            raise InputError(
                f"a pilot arrives {np.nanmax(gain_db):.1f} dB stronger than it was sent; "
                "check pilot_power_dbm and the calibration"
            )
        return gain_db

    def _finish(self, ended: ReceivedFrame, schedule: Schedule | None) -> Outcome | None:
        if schedule is None or not schedule.slots:
            beacon_samples = schedule.harvest_samples if schedule and self._receiver.located else 0
            self._health.check_recovery(ended, beacon_samples or 0)
            return None
        if not (ended.trusted and self._begun):
            return None
        return self._receive_slots(ended, schedule, self._health.clipped_slots(ended, schedule))

    def _receive_slots(
        self, ended: ReceivedFrame, schedule: Schedule, clipped: list[bool]
    ) -> Outcome | None:
        if self._on_slot is None:
            return None
        return self._deliver(self._captures(ended, schedule, clipped), self._on_slot)

    def _deliver(self, captures: list[SlotCapture], hook: SlotHook) -> Outcome | None:
        sent, lost = [0] * len(self._users), [0] * len(self._users)
        goodput = [0.0] * len(self._users)
        lost_by_slot = []
        frame, schedule = captures[0].frame, captures[0].schedule
        for capture in captures:
            slot = capture.slot
            decoded = hook(capture) if slot.order else ()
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
        return Outcome(frame, self._users, sent, lost, goodput, lost_by_slot=lost_by_slot)

    def _captures(
        self, ended: ReceivedFrame, schedule: Schedule, clipped: list[bool]
    ) -> list[SlotCapture]:
        reading, noise, margin = ended.reading, self._health.noise, self._margin_samples
        # A close carrier is in this frame's DC too, and subtracting it would double its power.
        dc_offset = np.complex64(noise.steady_dc if noise.wanders else reading.dc_offset)
        estimates = np.stack([self._gain_db(reading), reading.delay_samples, reading.offset_hz])
        captures = []
        for index, slot in enumerate(schedule.slots):
            assert slot.start is not None and slot.samples is not None  # by `frame_samples`
            samples = ended.samples[slot.start - margin : slot.start + slot.samples + margin]
            gain_db, delay_samples, offset_hz = estimates.take(slot.order, axis=1)
            captures.append(
                SlotCapture(
                    frame=ended.number,
                    index=index,
                    schedule=schedule,
                    slot=slot,
                    samples=samples - dc_offset,
                    margin_samples=margin,
                    first_sample=ended.first_sample + slot.start - margin,
                    clipped=clipped[index],
                    gain_db=gain_db,
                    delay_samples=delay_samples,
                    offset_hz=offset_hz,
                )
            )
        return captures
