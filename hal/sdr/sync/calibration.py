"""From dBFS to dBm: measuring a tone of known power, and the file that keeps the result."""

import json
import math
from pathlib import Path

import numpy as np

from hal.drivers.device import Device, DeviceError, Samples, Tuning
from hal.sdr.sync.estimator import clips
from scheduler.errors import InputError, describe, unknown
from scheduler.files.text_files import read_toml
from scheduler.model.options import integer, number

FORMAT_VERSION = 1
FULL_SCALE_DBM = number(-150, 60)

_SETTLING_SAMPLES = 2**16  # tuners and DC correction take a moment
_SEGMENT_SAMPLES = 4096
_SEGMENTS = 32
_TONE_BINS = 8  # either side of the peak: the window's main lobe, and some drift
_LEAST_TONE_DB = 20.0  # above the noise in those bins
_ATTEMPTS = 3
# dBm = dBFS + `full_scale_dbm`, for as long as the receiver's `Tuning` has these as they were.
_SET_UP = ("frequency_hz", "sample_rate_hz", "rx_gain_db", "channel", "rx_antenna")


def listen(device: Device) -> Samples:
    """An unbroken stretch of samples, from a receiver that has settled."""
    for _ in range(_ATTEMPTS):
        samples = device.read(device.received + _SETTLING_SAMPLES, _SEGMENTS * _SEGMENT_SAMPLES)
        if samples is not None:
            return samples
    raise DeviceError("the device keeps losing samples; lower the sample rate")


def measure_tone(samples: Samples, sample_rate_hz: float) -> tuple[float, float]:
    """The strongest tone's power in dBFS, less the noise beneath it, and its offset in Hz."""
    if clips(samples):
        raise InputError("the reference clips the receiver; weaken it, and state its new power")
    window = np.blackman(_SEGMENT_SAMPLES)
    segments = (samples - samples.mean()).reshape(-1, _SEGMENT_SAMPLES) * window
    spectrum = (np.abs(np.fft.fft(segments)) ** 2).mean(axis=0)
    spectrum /= _SEGMENT_SAMPLES * (window**2).sum()  # so that it sums to the power
    peak = int(spectrum.argmax())
    band = spectrum.take(range(peak - _TONE_BINS, peak + _TONE_BINS + 1), mode="wrap")
    noise = float(np.median(spectrum)) * len(band)
    offset_hz = float(np.fft.fftfreq(_SEGMENT_SAMPLES)[peak]) * sample_rate_hz
    # DC correction eats a tone at the centre, and the band's filter one near the edge.
    clear_of_both = 0.01 <= abs(offset_hz) / sample_rate_hz <= 0.35
    if not (band.sum() > noise * 10 ** (_LEAST_TONE_DB / 10) and clear_of_both):
        raise InputError(
            f"no tone stands {_LEAST_TONE_DB:g} dB above the noise, clear of the centre and the "
            f"edges; set the reference about {sample_rate_hz / 10:g} Hz above the frequency"
        )
    return 10 * math.log10(band.sum() - noise), offset_hz


def calibration_toml(tuning: Tuning, full_scale_dbm: float) -> str:
    values = {
        "version": FORMAT_VERSION,
        "full_scale_dbm": FULL_SCALE_DBM.check("full_scale_dbm", full_scale_dbm),
        **{key: getattr(tuning, key) for key in _SET_UP},
    }
    return "".join(f"{key} = {json.dumps(v)}\n" for key, v in values.items() if v is not None)


def read_full_scale_dbm(path: Path, tuning: Tuning) -> float:
    """Refuses a calibration that was made with the receiver set up otherwise."""
    values = dict(read_toml(path))
    try:
        version = integer(1, 2**31).check("version", values.pop("version", FORMAT_VERSION))
        if version != FORMAT_VERSION:
            raise InputError(
                f"version is {describe(version)}, and this wpnoma reads {FORMAT_VERSION}; "
                "upgrade it, or calibrate again"
            )
        names = ("full_scale_dbm", *_SET_UP)
        for key in values.keys() - names:
            raise unknown("key", key, names)
        for key in ("full_scale_dbm", "frequency_hz", "sample_rate_hz", "rx_gain_db"):
            if key not in values:
                raise InputError(f"{key} is missing; `wpnoma-radio calibrate` writes this file")
        for key in values.keys() - {"rx_antenna", "full_scale_dbm"}:
            number(-1e15, 1e15).check(key, values[key])
        full_scale_dbm: float = FULL_SCALE_DBM.check("full_scale_dbm", values["full_scale_dbm"])
        for key in _SET_UP:
            if (stored := {"channel": 0, **values}.get(key)) != (value := getattr(tuning, key)):
                raise InputError(
                    f"it was made with {key} {describe(stored)}, not {describe(value)}; "
                    "calibrate again with the receiver set as it will run"
                )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return full_scale_dbm
