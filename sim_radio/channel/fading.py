"""Small-scale fading: complex coefficients of mean power 1."""

from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.typing import NDArray

Coefficients = NDArray[np.complex128]

_BLOCK_FRAMES = 256
_BLOCK_COEFFICIENTS = 2**16  # so thousands of sensors get shorter blocks, of the same values
_PATHS = 64


def independent_scatter(rng: np.random.Generator, shape: tuple[int, ...]) -> Coefficients:
    """Independent circular Gaussian coefficients."""
    parts = rng.standard_normal((*shape, 2)) / np.sqrt(2)
    return np.asarray(parts[..., 0] + 1j * parts[..., 1], dtype=np.complex128)


def scatter_blocks(
    rng: np.random.Generator, users: int, doppler_per_frame: float | None
) -> Iterator[Coefficients]:
    """Endless frames x users blocks, independent from frame to frame if there is no Doppler.

    `doppler_per_frame` is the greatest Doppler frequency times the frame's length.
    """
    block_frames = min(_BLOCK_FRAMES, _BLOCK_COEFFICIENTS // users)
    if doppler_per_frame is None:
        return (independent_scatter(rng, (block_frames, users)) for _ in count())
    return _clarke_blocks(rng, users, doppler_per_frame, block_frames)


def _clarke_blocks(
    rng: np.random.Generator, users: int, doppler_per_frame: float, block_frames: int
) -> Iterator[Coefficients]:
    """Sums paths from all around, so that frames k apart correlate as J0(2 pi doppler k).

    With one path in each sector of a half circle no two share a frequency, so a single run
    shows the model's statistics, and not only the mean of many runs.
    """
    angles = np.pi * (np.arange(_PATHS) + rng.random((users, _PATHS))) / _PATHS
    turns_per_frame = doppler_per_frame * np.cos(angles)
    first_turns = rng.random((users, _PATHS))
    for start in count(0, block_frames):
        frames = np.arange(start, start + block_frames)[:, None]
        columns = [
            np.exp(2j * np.pi * (first + frames * speed)).sum(axis=1)
            for first, speed in zip(first_turns, turns_per_frame, strict=True)
        ]
        yield np.column_stack(columns) / np.sqrt(_PATHS)


def with_line_of_sight(scatter: Coefficients, direct_share: float) -> Coefficients:
    """Moves a share of the power to a steady path: 0 is Rayleigh, K / (K + 1) is Rician."""
    return np.asarray(np.sqrt(direct_share) + np.sqrt(1 - direct_share) * scatter)
