# cython: boundscheck=False, wraparound=False
"""The likeliest phases, given noisy ones: a straight line, plus an oscillator's random walk."""

import math

from hal.modem.phy.compiling import Floats


def smooth_phases(work: Floats, phases: Floats) -> float:
    """Sets `phases`, one for each block of 8 symbols, and returns the variance of their error.

    work[4 b] is block b's measured phase, and work[4 b + 1] is 1 / its variance. `work` has 4
    values a block, and 40 more.
    """
    blocks = len(phases)
    slope = _remove_slope(work, blocks)
    walk = _likeliest_walk(work, blocks)
    _filter(work, blocks, walk)
    variance = _smooth(work, blocks, walk, phases)
    for block in range(blocks):
        phases[block] += slope * block
    return variance


def _remove_slope(work: Floats, blocks: int) -> float:
    """Weighted least squares, in radians a block."""
    weight = moment = 0.0
    for block in range(blocks):
        weight += work[4 * block + 1]
        moment += work[4 * block + 1] * block
    centre = moment / weight
    spread, covariance = 1e-9, 0.0
    for block in range(blocks):
        spread += work[4 * block + 1] * (block - centre) * (block - centre)
        covariance += work[4 * block + 1] * (block - centre) * (work[4 * block] - work[0])
    slope = covariance / spread
    for block in range(blocks):
        work[4 * block] -= slope * block
    return slope


def _likeliest_walk(work: Floats, blocks: int) -> float:
    """The walk's variance for a block: none, or that of 1 to 700 Hz of linewidth at 1 MS/s.

    Runs Kalman's filter for 8 trials side by side. A cost is -2 ln(likelihood), but for a constant.
    """
    walks = 4 * blocks
    means, variances, costs, products = walks + 8, walks + 16, walks + 24, walks + 32
    for i in range(8):
        work[walks + i] = 0.0 if i == 0 else 1e-4 if i == 1 else 3 * work[walks + i - 1]
        work[means + i], work[variances + i] = work[0], 10.0
        # A walk must be e^2 times as likely as none, or noise would often pass for one.
        work[costs + i], work[products + i] = 4.0 if i else 0.0, 1.0
    for block in range(blocks):
        phase, weight = work[4 * block], work[4 * block + 1]
        for i in range(8):
            surprise, growth = phase - work[means + i], 1 + weight * work[variances + i]
            trust = weight / growth
            work[costs + i] += surprise * surprise * trust
            work[products + i] *= growth
            gain = work[variances + i] * trust
            work[means + i] += gain * surprise
            work[variances + i] = work[variances + i] * (1 - gain) + work[walks + i]
        if block % 32 == 31 or block == blocks - 1:  # a logarithm a block would take most time
            for i in range(8):
                work[costs + i] += math.log(work[products + i])
                work[products + i] = 1.0
    best = 0
    for i in range(8):
        if work[costs + i] < work[costs + best]:
            best = i
    walk: float = work[walks + best]
    return walk


def _filter(work: Floats, blocks: int, walk: float) -> None:
    """Kalman's filter, with its means in work[4 b + 2] and variances in work[4 b + 3]."""
    mean, variance = work[0], 10.0
    for block in range(blocks):
        weight = work[4 * block + 1]
        variance /= 1 + weight * variance
        mean += variance * weight * (work[4 * block] - mean)
        work[4 * block + 2], work[4 * block + 3] = mean, variance
        variance += walk


def _smooth(work: Floats, blocks: int, walk: float, phases: Floats) -> float:
    """The backward pass of Rauch, Tung and Striebel. Returns the mean variance."""
    mean, variance = work[4 * blocks - 2], work[4 * blocks - 1]
    phases[blocks - 1], total = mean, variance
    for block in range(blocks - 2, -1, -1):
        forward_mean, forward_variance = work[4 * block + 2], work[4 * block + 3]
        gain = forward_variance / (forward_variance + walk)
        mean = forward_mean + gain * (mean - forward_mean)
        variance = forward_variance + gain * gain * (variance - forward_variance - walk)
        phases[block] = mean
        total += variance
    error: float = total / blocks + walk / 12  # the walk within a block is not followed
    return error
