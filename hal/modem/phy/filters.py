"""Spreads symbols into samples with a pulse, and gathers them again.

Samples are kept as two rows, the even ones and the odd, so that every filter runs at the symbol
rate. A pulse has the same shape: `pulse[p, l]` is its sample 2 l + p.
"""

import numpy as np

from hal.drivers.device import Samples
from hal.modem.phy import filter_loops
from hal.modem.phy.compiling import Floats, is_compiled

SPAN = 10  # symbols in a pulse; what lies outside is 40 dB down, unless a filter rings
_COMPILED = is_compiled(filter_loops.__file__)


def spread(symbols: Samples, pulse: Samples) -> Samples:
    """The rows are SPAN - 1 longer than `symbols`."""
    if not _COMPILED:
        return np.array([np.convolve(symbols, taps) for taps in pulse])
    rows = np.zeros((2, len(symbols) + SPAN - 1), np.complex64)
    filter_loops.spread(pairs(rows), pairs(symbols), pairs(pulse))
    return rows


def gather(rows: Samples, pulse: Samples) -> Samples:
    """The matched filter, scaled to undo `spread`."""
    symbols = np.zeros(rows.shape[1] - SPAN + 1, np.complex64)
    if _COMPILED:
        filter_loops.gather(pairs(symbols), pairs(rows[0]), pairs(rows[1]), pairs(pulse))
    else:
        for row, taps in zip(rows, pulse / energy(pulse), strict=True):
            symbols += np.correlate(row, taps)
    return symbols


def correlate(rows: Samples, symbols: Samples) -> Samples:
    """The pulse with which these symbols lie in the rows, times the symbols' energy."""
    pulse = np.empty((2, SPAN), np.complex64)
    pulse[0], pulse[1] = np.correlate(rows[0], symbols), np.correlate(rows[1], symbols)
    return pulse


def energy(values: Samples) -> float:
    return float(np.vdot(values, values).real)


def pairs(values: Samples) -> Floats:
    return values.view(np.float32).data
