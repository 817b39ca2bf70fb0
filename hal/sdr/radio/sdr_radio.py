"""A base station on a device: pilots in, beacon out, slots captured, with the frames pipelined."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hal.drivers.device import Device, Samples
from hal.frames.radio import Estimate, Outcome
from hal.modem.mac.overheads import pilot_energies_j
from hal.modem.phy.air_interface import SYNC_PERIOD, AirInterface, Floats
from hal.modem.phy.beacon import beacon, longest_beacon_samples
from hal.sdr.radio.downlinks import Downlink, NumberedDownlink
from hal.sdr.radio.health import Health
from hal.sdr.radio.hook_uplink import HookUplink
from hal.sdr.radio.hooks import AnnounceHook, SlotCapture, SlotHook
from hal.sdr.radio.packet_uplink import PacketUplink
from hal.sdr.sync.estimator import PilotReading
from hal.sdr.sync.frame_sync import FrameReceiver, ReceivedFrame
from scheduler.errors import InputError
from scheduler.model.schedule import Schedule, UserId
from scheduler.model.settings import Settings

DEFAULT_LEAD_FRAMES = 2
MOST_LEAD_FRAMES = SYNC_PERIOD // 2


class SdrRadio:
    """Frame n's pilots schedule frame n + `lead_frames`, so the air never waits for the daemon.

    `full_scale_dbm` is the calibration: what a sample of magnitude 1 means at the antenna.
    `announce` gets each schedule, for the users, and `on_slot` each slot's samples.
    `slot_powers` says that the users' firmware obeys each slot's own powers, and `users_track`
    that it tracks the beacon. The radio owns the device, and closes it.

    That is air interface 1. For air interface 2, `open_station` gives it other `parts`.
    """

    def __init__(
        self,
        device: Device,
        air: AirInterface,
        *,
        full_scale_dbm: float,
        announce: AnnounceHook | None,
        on_slot: SlotHook | None = None,
        users: Sequence[UserId] | None = None,
        lead_frames: int = DEFAULT_LEAD_FRAMES,
        slot_powers: bool = False,
        users_track: bool = False,
        parts: tuple[Downlink, HookUplink | PacketUplink] | None = None,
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
        self._full_scale_dbm, self._announce = full_scale_dbm, announce
        self._slot_powers, self._users_track = slot_powers, users_track
        self._receiver = FrameReceiver(device, air, lead_frames)
        first_interface = NumberedDownlink(), HookUplink(air, self._users, on_slot)
        self._downlink, self._uplink = parts or first_interface
        self._health = Health(air, self._users, full_scale_dbm, self._uplink.models_distortion)
        self._pilots: dict[str, Any] = {}
        self._capped_beacon_samples = air.frame_samples
        self._on_air: dict[int, Schedule] = {}
        self._begun: ReceivedFrame | None = None
        self._ended: ReceivedFrame | None = None
        self._harvest_samples, self._has_demands = 0, False
        self._latency_samples = 0

    def follow(self, settings: Settings) -> None:
        """Takes the cell's settings. Their duty cap holds even if they raise InputError."""
        framed = settings.updated(self._air.frame_settings())
        self._capped_beacon_samples = framed.most_harvest_samples()
        self._downlink.follow(framed, self._longest_beacon_samples)
        self._pilots = {"pilot_energy_j": pilot_energies_j(self._air, framed)}

    def limit_borrowing(self, duty: float) -> None:
        """A long announcement may lengthen the next beacons only up to this part of a frame."""
        self._downlink.borrowing_limit_samples = int(duty * self._air.frame_samples)

    def defaults(self) -> dict[str, Any]:
        """Settings for a cell that does not set them itself. Call `follow` first."""
        return self._pilots | self._downlink.defaults | self._uplink.measured_defaults()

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
            gain_db = np.full(air.user_count, np.nan)
        else:
            gain_db = np.where(self._uplink.barred, np.nan, self._gain_db(self._begun.reading))
        measured = air.frame_settings() | self._downlink.overheads
        if not math.isnan(noise_dbfs := self._noise_dbfs()):
            measured["noise_dbm"] = noise_dbfs + self._full_scale_dbm - self._uplink.noise_band_db
        # Waiting longer for a dead daemon would leave too little of each frame to keep up.
        deadline_s = time.monotonic() + air.frame_s / 2 if self._device.paced else None
        frame = self._receiver.frame + self._lead_frames
        if self._uplink.demands:
            measured |= self._uplink.demands.report_keys(frame, gain_db.tolist())
        self._has_demands = "demand_bps_hz" in measured
        return Estimate(
            frame,
            self._users,
            gain_db.tolist(),
            measured,
            deadline_s,
            age_frames=self._lead_frames,
            slot_powers=self._slot_powers,
            users_track=self._users_track,
        )

    def apply(self, schedule: Schedule | None) -> Outcome | None:
        """Without a schedule the beacon is as long as the last, within the duty cap.

        With demands it is then as long as it can be.
        """
        air = self._air
        frame = self._receiver.frame + self._lead_frames
        start = frame * air.frame_samples
        burst = self._beacon(frame, schedule)
        self._device.send(start + air.pilot_samples, burst, start + air.frame_samples)

        # Only now what has no deadline.
        self._receiver.track()
        self._health.review(self._begun, self._receiver.tracker.delay_samples)
        if self._begun is not None:
            self._uplink.review(self._begun)
        if schedule is not None:
            self._health.check_pilot_costs(schedule)
        ended, self._ended = self._ended, None
        over = {n: self._on_air.pop(n) for n in list(self._on_air) if n < self._receiver.frame}
        if ended is not None:
            self._receive(ended, over.get(ended.number))
        return self._uplink.next_outcome(frame, paced=self._device.paced)

    def close(self) -> None:
        self._device.close()

    def counters(self) -> dict[str, int]:
        """What went wrong on the air so far, and how far the receiver lags the transmitter."""
        return {
            "late_bursts": self._device.late_bursts,
            "overflows": self._device.overflows,
            **self._health.counters,
            "latency_samples": self._receiver.latency_samples,
            **self._downlink.counters,
            **self._uplink.counters,
        }

    def view(self) -> dict[str, Any]:
        """What the last pilots showed, with NaN for a user not heard. Any thread may ask."""
        begun, nobody = self._begun, [math.nan] * len(self._users)
        warned = self._health.warner.warned | self._downlink.warner.warned
        return {
            "offset_hz": begun.reading.offset_hz.tolist() if begun else nobody,
            "delay_samples": begun.reading.delay_samples.tolist() if begun else nobody,
            "warnings": warned | self._uplink.warner.warned,
            **self._uplink.view(),
        }

    def _beacon(self, frame: int, schedule: Schedule | None) -> Samples:
        """Announces the frame, and keeps its schedule until its slots have been received."""
        if schedule is not None:
            self._harvest_samples = self._beacon_samples(schedule)
        elif self._has_demands:  # the last beacon may have rested, yet the ledger books a whole one
            self._harvest_samples = self._longest_beacon_samples
        # The cap is kept here too, as this schedule or the last may be from before a reload.
        samples = min(self._harvest_samples, self._capped_beacon_samples)
        schedule = schedule and replace(schedule, frame=frame, harvest_samples=samples)
        acks = self._uplink.acks(frame, paced=self._device.paced)
        burst, announced = self._downlink.beacon(frame, samples, schedule, acks)
        if announced is not None:
            self._on_air[frame] = announced
            if self._uplink.demands:
                self._uplink.demands.note_grants(frame, announced)
            if self._announce is not None:
                self._announce(announced)
        return burst

    def _beacon_samples(self, schedule: Schedule) -> int:
        air, longest = self._air, self._longest_beacon_samples
        wanted = (schedule.harvest_samples or 0) + self._downlink.extra_beacon_samples
        if schedule.slots and (start := schedule.slots[0].start):  # made under other overheads?
            wanted = min(wanted, start - air.guard_samples - air.pilot_samples)
        if wanted > longest and self._serves_a_busy_user(schedule):
            self._health.warner.warn(
                "beacon pause",
                "this radio needs a pause between beacons, so users get less energy than was "
                f"scheduled; give --max-beacon-duty {100 * longest // air.frame_samples / 100}",
            )
        return min(wanted, longest)

    def _serves_a_busy_user(self, schedule: Schedule) -> bool:
        """If not, the beacon is long only because nobody wants the time."""
        demands, served = self._uplink.demands, (u for slot in schedule.slots for u in slot.order)
        return any(demands is None or demands.is_busy(user) for user in served)

    def _gain_db(self, reading: PilotReading) -> Floats:
        return reading.power_dbfs + (self._full_scale_dbm - self._air.pilot_power_dbm)

    def _receive(self, ended: ReceivedFrame, schedule: Schedule | None) -> None:
        if schedule is None or not schedule.slots:
            beacon_samples = schedule.harvest_samples if schedule and self._receiver.located else 0
            self._health.check_recovery(ended, beacon_samples or 0)
        elif ended.trusted and self._begun:
            clipped = self._health.clipped_slots(ended, schedule)
            if self._uplink.listens:
                captures = self._captures(ended, schedule, clipped)
                self._uplink.receive(ended, captures, self._noise_dbfs())

    def _noise_dbfs(self) -> float:
        """In a sample; NaN until it has been measured."""
        noise = self._health.noise.power
        return 10 * math.log10(noise) if noise else math.nan

    def _captures(
        self, ended: ReceivedFrame, schedule: Schedule, clipped: list[bool]
    ) -> list[SlotCapture]:
        reading, noise, margin = ended.reading, self._health.noise, self._uplink.margin_samples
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
