"""The options that a base station and its nodes have in common."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass
from pathlib import Path
from typing import Any

from hal.drivers import Tuning
from hal.modem import MIN_SLOT_SAMPLES, Link
from hal.modem.phy.air_interface import DEFAULT_WINDOW_SAMPLES, AirInterface
from hal.sdr.sync.calibration import FULL_SCALE_DBM, read_full_scale_dbm
from scheduler.errors import InputError
from scheduler.model.options import integer, number, option
from scheduler.service.process_settings import FILE

# Settings that have other defaults on an SDR than in the daemon.
LENGTHS = ("frame_samples", "pilot_samples", "guard_samples", "min_slot_samples")
LINK_OPTIONS = ("bit_samples", "ack_frames")
# `AirInterface` and `Link` check these against each other, and say what would fit.
_COUNT = integer(-(2**53), 2**53)


@dataclass(frozen=True, kw_only=True)
class AirOptions:
    users: int = option(MISSING, _COUNT, "users in the cell")
    pilot_power_dbm: float = option(
        MISSING, number(-150, 60), "what users radiate at a chip's centre"
    )
    air_interface: int = option(1, integer(1, 2), "2 carries packets")
    frame_samples: int | None = option(
        None, _COUNT, f"the frame's length (default: {AirInterface.frame_samples})"
    )
    pilot_samples: int | None = option(
        None, _COUNT, f"for the pilots (default: {DEFAULT_WINDOW_SAMPLES} x (users + 1) + guard)"
    )
    guard_samples: int | None = option(
        None, _COUNT, f"silence around the beacon and slots (default: {AirInterface.guard_samples})"
    )
    min_slot_samples: int | None = option(
        None,
        _COUNT,
        f"the shortest slot (default: {AirInterface.min_slot_samples}); on air interface 2 it "
        f"defaults to {MIN_SLOT_SAMPLES}, which is also the least",
    )
    max_delay_samples: int = option(
        AirInterface.max_delay_samples, _COUNT, "how early or late users may be"
    )
    max_offset_hz: float = option(
        AirInterface.max_offset_hz,
        number(0, 1e15),
        "the largest carrier frequency offset (CFO) of a user",
    )
    bit_samples: int | None = option(
        None,
        _COUNT,
        "air interface 2: samples in a bit of the announcement; a slow or noisy detector needs "
        f"more (default: {Link.bit_samples})",
    )
    ack_frames: int | None = option(
        None,
        _COUNT,
        "air interface 2: frames from a packet to its acknowledgement "
        f"(default: {Link.ack_frames})",
    )

    def air(self, sample_rate_hz: float, settings: Mapping[str, Any]) -> AirInterface:
        """A length that is not among these options may be among the cell's `settings`."""
        given = {name: settings.get(name) for name in LENGTHS} | self._given(LENGTHS)
        lengths = {name: int(value) for name, value in given.items() if value is not None}
        guard = max(AirInterface.guard_samples, 2 * self.max_delay_samples)
        guard = lengths.setdefault("guard_samples", guard)
        lengths.setdefault("pilot_samples", DEFAULT_WINDOW_SAMPLES * (self.users + 1) + guard)
        if self.air_interface == 2:
            lengths.setdefault("min_slot_samples", MIN_SLOT_SAMPLES)
        return AirInterface(
            user_count=self.users,
            pilot_power_dbm=self.pilot_power_dbm,
            sample_rate_hz=sample_rate_hz,
            max_delay_samples=self.max_delay_samples,
            max_offset_hz=self.max_offset_hz,
            **lengths,
        )

    def link(self, air: AirInterface) -> Link:
        return Link(self.users, air.frame_samples, air.guard_samples, **self._given(LINK_OPTIONS))

    def _given(self, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(self, name)) is not None}


@dataclass(frozen=True, kw_only=True)
class CalibrationOptions:
    calibration: Path | None = option(None, FILE, "from `calibrate`")
    full_scale_dbm: float | None = option(None, FULL_SCALE_DBM, "dBm less dBFS, if known")

    def calibrated_dbm(self, tuning: Tuning | None) -> float | None:
        """What a sample of magnitude 1 means at the antenna; None if neither option says."""
        if self.calibration is None:
            return self.full_scale_dbm
        if tuning is None or self.full_scale_dbm is not None:
            raise InputError("calibration needs the device's tuning, and no full_scale_dbm")
        return read_full_scale_dbm(self.calibration, tuning)
