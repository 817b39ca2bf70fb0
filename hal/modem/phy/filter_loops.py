# cython: boundscheck=False, wraparound=False
"""The inner loops of `filters`. Complex values are pairs of floats, which vectorise."""

from hal.modem.phy.compiling import Floats

try:
    from cython import nogil
except ImportError:
    from hal.modem.phy.compiling import nogil


def spread(rows: Floats, symbols: Floats, pulse: Floats) -> None:
    """rows[p, k + l] += pulse[p, l] symbols[k]."""
    with nogil:
        for row in range(2):
            for tap in range(10):
                real, imag = pulse[row, 2 * tap], pulse[row, 2 * tap + 1]
                negated = -imag
                if real == 0 and imag == 0:
                    continue
                for k in range(len(symbols) // 2):
                    x, y = symbols[2 * k], symbols[2 * k + 1]
                    rows[row, 2 * (k + tap)] += real * x + negated * y
                    rows[row, 2 * (k + tap) + 1] += real * y + imag * x


def gather(symbols: Floats, even: Floats, odd: Floats, pulse: Floats) -> None:
    """symbols[k] += the sum of conj(pulse[p, l]) rows[p, k + l], over the pulse's energy."""
    with nogil:
        energy = 0.0
        for row in range(2):
            for part in range(20):
                energy += pulse[row, part] * pulse[row, part]
        _gather_row(symbols, even, pulse, 0, energy)
        _gather_row(symbols, odd, pulse, 1, energy)


def _gather_row(symbols: Floats, samples: Floats, pulse: Floats, row: int, energy: float) -> None:
    for tap in range(10):
        real, imag = pulse[row, 2 * tap] / energy, pulse[row, 2 * tap + 1] / energy
        negated = -imag
        if (real * real + imag * imag) * energy < 3e-4:
            continue  # most taps, and together they hold 0.005 dB
        for k in range(len(symbols) // 2):
            x, y = samples[2 * (k + tap)], samples[2 * (k + tap) + 1]
            symbols[2 * k] += real * x + imag * y
            symbols[2 * k + 1] += real * y + negated * x
