"""The true channel of a simulated cell: drawn from a model, or played from a recording."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from scheduler.errors import InputError
from scheduler.model.array_record import ArrayRecord
from scheduler.model.options import choice, integer, number, numbers, option
from scheduler.model.schedule import UserId
from sim_radio.channel import fading, propagation

Gains = NDArray[np.float64]

MOST_SENSORS = 10_000  # more than a report can name, since most of them sleep
_DEFAULT_USERS = 4
_DEFAULT_RICIAN_K_DB = 6.0
_PLACEMENT_STREAM, _FADING_STREAM = 0, 1


class Channel(Protocol):
    """Reciprocal one-way gains between the base station and a fixed set of users.

    >>> import numpy as np, sim_radio
    >>> class Steady:
    ...     users = ["a", "b"]
    ...     def gain_db_blocks(self):
    ...         while True:
    ...             yield np.array([[-50.0, -60.0]])
    >>> sim_radio.SimulatedRadio(Steady()).estimate().gain_db
    [-50.0, -60.0]
    """

    @property
    def users(self) -> Sequence[UserId]: ...

    def gain_db_blocks(self) -> Iterator[Gains]:
        """Frames x users arrays, NaN where a user is absent. Every call gives the same ones."""


@dataclass(frozen=True, eq=False)
class RecordedChannel(ArrayRecord):
    """Gains that are played once, a row for each frame."""

    users: Sequence[UserId]
    gain_db: Gains  # frames x users

    def gain_db_blocks(self) -> Iterator[Gains]:
        yield self.gain_db


@dataclass(frozen=True)
class ChannelModel:
    """Placement, path loss and fading. The defaults are the set-up of the paper's Section VI."""

    users: int | None = option(
        None, integer(1, MOST_SENSORS), f"users to place on the ring (default: {_DEFAULT_USERS})"
    )
    ring_m: tuple[float, float] = option(
        propagation.PAPER_RING_M, numbers(0.01, 1e5, 2), "the ring's inner and outer radius"
    )
    distances_m: tuple[float, ...] | None = option(
        None, numbers(0.01, 1e5), "each user's distance, in place of the ring"
    )
    carrier_hz: float = option(propagation.PAPER_CARRIER_HZ, number(1e6, 1e12), "the carrier")
    path_loss: str = option(
        "paper", choice(*propagation.EXTRA_SLOPE), "the slope beyond 5 m: 5.5 (paper) or 3.5 (tgn)"
    )
    base_antenna_gain_db: float = option(7.5, number(-60, 60), "the base station's antenna")
    user_antenna_gain_db: float = option(7.5, number(-60, 60), "each user's antenna")
    fading: str = option("rayleigh", choice("rayleigh", "rician", "none"), "small-scale fading")
    rician_k_db: float | None = option(
        None, number(-30, 60), f"direct over scattered power (default: {_DEFAULT_RICIAN_K_DB:g})"
    )
    doppler_hz: float | None = option(
        None, number(0, 1e5), "the greatest Doppler frequency (default: independent frames)"
    )

    @property
    def user_count(self) -> int:
        return len(self.distances_m) if self.distances_m else self.users or _DEFAULT_USERS

    @property
    def direct_share(self) -> float:
        """The share of the mean power that does not fade."""
        if self.fading != "rician":
            return 1.0 if self.fading == "none" else 0.0
        k_db = _DEFAULT_RICIAN_K_DB if self.rician_k_db is None else self.rician_k_db
        return 1 / (1 + 10 ** (-k_db / 10))

    def check_together(self) -> None:
        if self.users not in (None, self.user_count):
            raise InputError(
                f"users is {self.users} but distances_m has {self.user_count}; give only one"
            )
        if self.ring_m[0] > self.ring_m[1]:
            raise InputError("ring_m must give the inner radius first")
        if self.rician_k_db is not None and self.fading == "rayleigh":
            raise InputError("rician_k_db has no effect on rayleigh fading; set fading to rician")
        nearest_m = min(self.distances_m or self.ring_m)
        if self.mean_gain(np.array(nearest_m)) > 1:
            raise InputError(
                f"a user at {nearest_m:g} m would receive more than the beacon sends; "
                "move it away, or lower the antenna gains"
            )

    def place(self, rng: np.random.Generator, draws: int) -> Gains:
        """Distances in metres, draws x users."""
        if self.distances_m:
            return np.tile(np.array(self.distances_m, dtype=np.float64), (draws, 1))
        return propagation.ring_distances_m(rng, (draws, self.user_count), self.ring_m)

    def mean_gain(self, distance_m: Gains) -> Gains:
        """The linear one-way gain, antennas included."""
        antennas = 10 ** ((self.base_antenna_gain_db + self.user_antenna_gain_db) / 10)
        return antennas * propagation.path_gain(distance_m, self.carrier_hz, self.path_loss)


def draw_gains(model: ChannelModel, rng: np.random.Generator, draws: int) -> Gains:
    """Linear one-way gains, draws x users, with new places and new fading in every draw."""
    mean_gain = model.mean_gain(model.place(rng, draws))
    scatter = fading.independent_scatter(rng, mean_gain.shape)
    return _power(np.sqrt(mean_gain) * fading.with_line_of_sight(scatter, model.direct_share))


class FadingChannel:
    """Users that keep their places while their channels fade, for ever."""

    def __init__(self, model: ChannelModel, frame_s: float, seed: int) -> None:
        model.check_together()
        self._model, self._seed = model, seed
        self._doppler_per_frame = None if model.doppler_hz is None else model.doppler_hz * frame_s
        self.users: Sequence[UserId] = list(range(model.user_count))
        self.distances_m: Gains = model.place(self._rng(_PLACEMENT_STREAM), 1)[0]

    def coefficient_blocks(self) -> Iterator[fading.Coefficients]:
        """Frames x users arrays of complex amplitudes, path loss and antennas included."""
        amplitude = np.sqrt(self._model.mean_gain(self.distances_m))
        rng = self._rng(_FADING_STREAM)
        for scatter in fading.scatter_blocks(rng, len(self.users), self._doppler_per_frame):
            yield amplitude * fading.with_line_of_sight(scatter, self._model.direct_share)

    def gain_db_blocks(self) -> Iterator[Gains]:
        return (10 * np.log10(_power(block)) for block in self.coefficient_blocks())

    def _rng(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, stream])


def _power(coefficients: fading.Coefficients) -> Gains:
    # A Gaussian has no largest value, but no passive channel gives out more than it takes in.
    return np.asarray(np.minimum(np.abs(coefficients) ** 2, 1.0))
