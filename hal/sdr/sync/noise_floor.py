"""The noise and interference that slots will meet. Powers are relative to full scale."""

import cmath
import math
from collections import deque

import numpy as np

from hal.drivers.device import Samples
from hal.modem.phy.air_interface import AirInterface, Floats
from hal.sdr.sync.estimator import PilotReading
from hal.sdr.sync.pilot_shape import Shapes

FRAMES = 32
_THERMAL_DBM_HZ = -174.0
_FEWEST_FRAMES = 16  # to tell anything from chance
_OUTLIER = 2.0  # times the median
_UNEVEN = 1.8
_BURST_FRAMES = 4
_BURSTY = 4.0
_COARSEST_STEP = 2.0**-5
_FITS = 4


class NoiseFloor:
    """`add` is cheap and takes each frame; `review` takes a closer look now and then."""

    def __init__(self, air: AirInterface, full_scale_dbm: float) -> None:
        self._air = air
        thermal_dbm = _THERMAL_DBM_HZ + 10 * math.log10(air.sample_rate_hz)
        self.thermal = math.pow(10, (thermal_dbm - full_scale_dbm) / 10)
        self.quantisation = 0.0  # until the converter's step shows in the samples
        self._quiet: deque[Samples] = deque(maxlen=FRAMES)
        self._powers: deque[float] = deque(maxlen=FRAMES)
        self._level_moments: deque[tuple[float, complex, float]] = deque(maxlen=_FITS)
        self.restart()

    def restart(self) -> None:
        """What was taken for the quiet window was something else."""
        for history in (self._quiet, self._powers, self._level_moments):
            history.clear()
        self.measured: float | None = None  # about each quiet window's own mean
        self.close_carrier = 0.0  # the power of one that passes for DC in a single window
        self.wanders = False  # whether it moves that DC from frame to frame
        self.steady_dc = 0j
        self.ringing = 1.0  # `measured` over the quietest part of the window
        self.bursts = 1.0  # the loudest frames over the quietest

    @property
    def settled(self) -> bool:
        return len(self._powers) == FRAMES

    @property
    def quantised(self) -> bool:
        """Whether rounding adds more than the noise itself."""
        return self.measured is not None and self.measured < 2 * self.quantisation

    @property
    def power(self) -> float | None:
        if self.measured is None:
            return None
        total = self.measured / self.ringing + self.close_carrier
        return max(total, self.thermal, self.quantisation)

    def add(self, reading: PilotReading) -> None:
        self._quiet.append(reading.quiet)
        self._powers.append(math.pow(10, reading.noise_dbfs / 10))
        # Without outliers, so that one burst of interference does not linger.
        ordered = sorted(self._powers)
        limit = _OUTLIER * ordered[(len(ordered) - 1) // 2]
        usual = [power for power in ordered if power <= limit]
        self.measured = sum(usual) / len(usual)

    def review(self, pilots: Samples, shapes: Shapes) -> None:
        """`pilots` are those last added."""
        assert self.measured is not None
        if step := converter_step(pilots):
            self.quantisation = min(self.quantisation or math.inf, step**2 / 6)
        offset_carrier = self._offset_carrier(shapes, self.measured)
        if offset_carrier < 6 * self.quantisation:
            offset_carrier = 0.0  # under one step, rounding moves the levels as much
        if len(self._quiet) < _FEWEST_FRAMES:
            return
        quiet = np.array(self._quiet)
        levels = quiet.mean(axis=1, dtype=np.complex128)
        self.steady_dc = complex(levels.mean())
        # DC that only drifts is removed in each frame, and does no harm.
        self.wanders = _median(np.abs(np.diff(levels)) ** 2) > max(
            self.measured, self.quantisation * 6
        )
        wander = _median(np.abs(levels - self.steady_dc) ** 2) if self.wanders else 0.0
        self.close_carrier = wander or offset_carrier

        thirds = quiet[:, : quiet.shape[1] // 3 * 3].reshape(len(quiet), 3, -1).var(axis=2, ddof=1)
        parts = np.sort(thirds, axis=0)[len(quiet) // 2]
        quietest = max(float(parts.min()), self.quantisation, self.thermal / _OUTLIER)
        rings = parts.max() > _UNEVEN * quietest
        self.ringing = max(self.measured / quietest, 1.0) if rings else 1.0
        ordered = sorted(self._powers)
        bursts = ordered[-_BURST_FRAMES] / max(ordered[_BURST_FRAMES], self.quantisation)
        self.bursts = bursts if bursts > _BURSTY else 1.0

    def _offset_carrier(self, shapes: Shapes, noise: float) -> float:
        """A carrier whose CFO is a whole number of cycles a frame is the same in each quiet window.

        It shows from window to window: if it has the power P and a phase step of x, the differences
        between their levels have that step too, and the power P |exp(jx) - 1|^2.
        """
        steps = np.diff(shapes.level, prepend=self._quiet[-1].mean())
        by_chance = 2 * float(shapes.level_variance.mean()) + noise / len(self._quiet[-1])
        strength = float(np.mean(np.abs(steps) ** 2))
        lagged = complex(np.mean(steps[1:] * steps[:-1].conj())) if len(steps) > 1 else strength
        self._level_moments.append((strength, lagged, by_chance))
        strengths, correlations, chances = zip(*self._level_moments, strict=True)
        if not all(s > 3 * c for s, c in zip(strengths, chances, strict=True)):
            return 0.0
        if len(correlations) < _FITS or abs(sum(correlations)) < 0.75 * sum(strengths):
            return 0.0
        once_a_frame = 2 * math.pi * self._air.window_samples / self._air.frame_samples
        half = max(abs(cmath.phase(sum(correlations))), once_a_frame) / 2
        # A window's mean keeps sin(half) / half of the carrier's amplitude.
        return float(sum(strengths) / _FITS * (half / (2 * math.sin(half) ** 2)) ** 2)


def converter_step(samples: Samples) -> float | None:
    """If I and Q all lie on a binary grid, its step."""
    gaps = np.concatenate([np.diff(np.unique(part)) for part in (samples.real, samples.imag)])
    step = float(gaps.min(initial=1.0))
    if (
        not 2.0**-17 < step <= _COARSEST_STEP
        or abs(math.log2(step) - round(math.log2(step))) > 0.02
    ):
        return None
    steps = gaps[gaps < 8 * step] / step
    return step if np.abs(steps - steps.round()).max() < 0.1 else None


def _median(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2])
