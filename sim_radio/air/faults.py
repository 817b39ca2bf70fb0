"""What a lab adds to the ideal air. docs/simulation.md has each fault's model."""

from dataclasses import dataclass, replace

import numpy as np

from scheduler.model.options import each, integer, number, option, options_of
from scheduler.model.per_user import for_each_user

FILTER_TAPS = 31

_PACKET_LINEWIDTH_HZ = 10.0
_PPM = each(number(-200, 200))
_FRAME = each(integer(0, 2**53))
_OVER_NOISE_DB = number(-30, 100)
_SHARE_OF_BAND = number(0.05, 1)


@dataclass(frozen=True)
class Faults:
    """The defaults are the ideal air: users' delays and offsets, a leak, DC and white noise."""

    carrier_error_ppm: float | tuple[float | None, ...] | None = option(
        None, _PPM, "users' crystals (default: offsets at random within --max-offset-hz)"
    )
    clock_error_ppm: float | tuple[float | None, ...] | None = option(
        None, _PPM, "users' sample clocks (default: as --carrier-error-ppm)"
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
    echo_db: float | None = option(None, number(-80, 0), "a second path, relative to the first")
    echo_delay_samples: float = option(3.0, number(0, 64), "how much later that path arrives")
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

    def check_users(self, users: int) -> None:
        for name, declared in options_of(Faults).items():
            if declared.kind.per_user:
                for_each_user(self, name, users)


IDEAL = Faults()
PACKET_FAULTS = ("restart_frame", "announcement_loss", "detector_noise_dbm")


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
