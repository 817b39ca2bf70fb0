"""What a lab adds to the ideal air. docs/simulation.md has each fault's model."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scheduler.errors import InputError
from scheduler.model.options import Kind, choice, each, integer, number, numbers, option, options_of
from scheduler.model.per_user import for_each_user
from scheduler.model.settings import Settings

FILTER_TAPS = 31

_PACKET_LINEWIDTH_HZ = 10.0
_POWER_SETTINGS = ("min_tx_power_dbm", "tx_power_step_db", "max_tx_power_dbm")
_FRAME = each(integer(0, 2**53))
_OVER_NOISE_DB = number(-30, 100)
_SHARE_OF_BAND = number(0.05, 1)


def _for_each_echo(low: float, high: float) -> Kind:
    listed = numbers(low, high)
    return listed._replace(check=lambda name, value: listed.check(name, _as_list(value)))


def _truth(setting: str) -> Any:
    meaning = f"the users' real {setting}, which the scheduler is not told (default: as told)"
    return option(None, options_of(Settings)[setting].kind, meaning)


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


@dataclass(frozen=True)
class Faults:
    """The defaults are the ideal air: users' delays and offsets, a leak, DC and white noise."""

    carrier_error_ppm: float | tuple[float | None, ...] | None = option(
        None,
        each(number(-200, 200)),
        "users' crystals (default: offsets at random within --max-offset-hz)",
    )
    clock_error_ppm: float | tuple[float | None, ...] | None = option(
        None, each(number(-2e4, 2e4)), "users' sample clocks (default: as --carrier-error-ppm)"
    )
    linewidth_hz: float = option(
        0.0,
        number(0, 1e4),
        f"phase noise of each user's oscillator; {_PACKET_LINEWIDTH_HZ:g} on air interface 2",
    )
    user_delay_samples: float | tuple[float | None, ...] | None = option(
        None,
        each(number(-64, 64)),
        "how late users arrive (default: at random within --max-delay-samples)",
    )
    join_frame: int | tuple[int, ...] = option(0, _FRAME, "users are silent before this frame")
    leave_frame: int | tuple[int | None, ...] | None = option(
        None, _FRAME, "users are silent from this frame on"
    )
    echo_db: float | tuple[float, ...] | None = option(
        None, _for_each_echo(-80, 0), "further paths, each relative to the first"
    )
    echo_delay_samples: float | tuple[float, ...] = option(
        3.0, _for_each_echo(0, 64), "how much later each of those paths arrives"
    )
    restart_frame: int | tuple[int | None, ...] | None = option(
        None, _FRAME, "air interface 2: users forget everything in this frame, and start again"
    )
    announcement_loss: float = option(
        0.0, number(0, 1), "air interface 2: the chance that a user misreads a beacon"
    )
    detector_noise_dbm: float | None = option(
        None, number(-150, 0), "air interface 2: the noise at each user's envelope detector"
    )

    leak_dbfs: float = option(6.4, number(-200, 60), "the beacon in its own receiver")
    ring_down_samples: float = option(0.0, number(0, 1e4), "the time constant of that leak")
    noise_band: float = option(1.0, _SHARE_OF_BAND, "the share of the band that the noise fills")
    tone_db: float | None = option(None, _OVER_NOISE_DB, "a foreign carrier, over the noise")
    tone_offset_hz: float = option(100e3, number(-1e9, 1e9), "its distance from our carrier")
    burst_db: float | None = option(None, _OVER_NOISE_DB, "bursts of interference, over the noise")
    burst_band: float = option(0.18, _SHARE_OF_BAND, "the share of the band that they fill")
    burst_duty: float = option(0.1, number(0, 1), "the share of the time that they fill")

    extra_rx_gain_db: float = option(
        0.0, number(-60, 60), "more receive gain; full scale is -10 dBm less this"
    )
    iq_image_db: float | None = option(None, number(-100, -10), "the receiver's IQ imbalance")
    filter_band: float = option(
        1.0, _SHARE_OF_BAND, f"the share of the band that a {FILTER_TAPS}-tap receive filter passes"
    )
    saturation: float = option(1.0, number(0.01, 1), "where I and Q saturate, of full scale")
    clip_sharpness: float | None = option(
        None, number(0.5, 20), "clip softly, with this exponent in Rapp's model (default: hard)"
    )
    adc_bits: int | None = option(None, integer(4, 24), "the converter's resolution")
    latency_samples: int = option(0, integer(0, 10**6), "from the antenna to the host")

    true_min_tx_power_dbm: float | tuple[float | None, ...] | None = _truth("min_tx_power_dbm")
    true_tx_power_step_db: float | tuple[float | None, ...] | None = _truth("tx_power_step_db")
    true_max_tx_power_dbm: float | tuple[float | None, ...] | None = _truth("max_tx_power_dbm")
    power_error_db: float | tuple[float, ...] = option(
        0.0, each(number(-30, 30)), "users' slots are this much stronger than they mean them to be"
    )
    droop_db: float = option(0.0, number(0, 30), "users' power falls by this much over a slot")
    compression_db: float | None = option(
        None, number(-10, 30), "users' amplifiers saturate this far over a slot's mean power"
    )
    pull_hz: float = option(0.0, number(-1e5, 1e5), "users' carriers start each burst this far off")
    pull_settling_s: float = option(2e-3, number(1e-6, 1), "the time constant of that pull")
    switched: str | None = option(
        None,
        choice("symbols", "all"),
        "air interface 2: users send rectangular symbols, or all: rectangular pilot chips too",
    )
    detector_snr_db: float | None = option(
        None, number(0, 100), "air interface 2: the beacon's level over each detector's own noise"
    )

    def hardware(self, told: Settings) -> Settings:
        """The settings, with the powers that the users really have."""
        given = {name: getattr(self, f"true_{name}") for name in _POWER_SETTINGS}
        truth = told.updated({name: value for name, value in given.items() if value is not None})
        if truth != told:
            try:
                truth.check_together()
            except InputError as error:
                raise InputError(f"with the users' true powers: {error}") from None
        return truth

    def echoes(self) -> list[tuple[float, float]]:
        """Each one's amplitude, relative to the first path's, and its delay in samples."""
        if self.echo_db is None:
            return []
        levels_db, delays = _as_list(self.echo_db), _as_list(self.echo_delay_samples)
        if len(levels_db) != len(delays):
            raise InputError(
                f"echo_db has {len(levels_db)} values and echo_delay_samples has {len(delays)}; "
                "give a delay for each echo"
            )
        return [(10 ** (db / 20), delay) for db, delay in zip(levels_db, delays, strict=True)]

    def check_users(self, users: int) -> None:
        for name, declared in options_of(Faults).items():
            if declared.kind.per_user:
                for_each_user(self, name, users)


IDEAL = Faults()
PACKET_FAULTS = (
    "restart_frame",
    "announcement_loss",
    "detector_noise_dbm",
    "detector_snr_db",
    "switched",
)


def lab_faults(users: int) -> Faults:
    """An SDR, and users with 20 ppm crystals, in a room. The last user is switched on late."""
    return Faults(
        carrier_error_ppm=tuple(np.linspace(20, -20, users).tolist()),
        linewidth_hz=1.0,
        join_frame=(0,) * (users - 1) + (20,),
        echo_db=-30.0,
        detector_noise_dbm=-55.0,
        leak_dbfs=10.0,
        ring_down_samples=1.0,
        noise_band=0.9,
        tone_db=-6.0,
        extra_rx_gain_db=20.0,
        iq_image_db=-35.0,
        filter_band=0.8,
        clip_sharpness=3.0,
        adc_bits=14,
        latency_samples=100,
    )


PRESETS = {"none": lambda users: IDEAL, "lab": lab_faults}


def preset_faults(name: str, users: int, air_interface: int) -> Faults:
    """Oscillators set what cancellation leaves, so real packets meet phase noise by default."""
    faults = PRESETS[name](users)
    return faults if air_interface == 1 else replace(faults, linewidth_hz=_PACKET_LINEWIDTH_HZ)
