"""5G's LDPC code, base graph 2, cut to any number of message bits and sent bits."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hal.modem.phy import ldpc_loops
from hal.modem.phy.base_graph import LIFTING_SETS, ROWS
from hal.modem.phy.compiling import is_compiled

Bits = NDArray[np.uint8]
Reals = NDArray[np.float32]

MAX_MESSAGE_BITS = 3840
_MESSAGE_COLUMNS = 10
_CORE_ROWS = 4
_LLR_UNIT = 32  # as in ldpc_loops
_SUREST_LLR = 25
_ITERATIONS = 30


def lifting_size(message_bits: int) -> int:
    """Short messages use fewer columns, as in the standard: larger circulants decode better."""
    columns = 10 if message_bits > 640 else 8 if message_bits > 192 else 6
    return min(size for size in LIFTING_SETS if columns * size >= message_bits)


@lru_cache(maxsize=len(LIFTING_SETS))
def _graph(size: int) -> tuple[NDArray[np.intc], NDArray[np.intc], NDArray[np.intc]]:
    entries = [entry for row in ROWS for entry in row]
    return (
        np.cumsum([0, *map(len, ROWS)]).astype(np.intc),
        np.array([column for column, _ in entries], np.intc),
        np.array([shifts[LIFTING_SETS[size]] % size for _, shifts in entries], np.intc),
    )


class Code:
    """Sends the message without its first two columns, then parity, and then all of it again."""

    def __init__(self, message_bits: int, sent_bits: int) -> None:
        self.message_bits = message_bits
        self.size = size = lifting_size(message_bits)
        parity = np.arange(_MESSAGE_COLUMNS * size, (_MESSAGE_COLUMNS + len(ROWS)) * size)
        circle = np.concatenate([np.arange(2 * size, message_bits), parity])
        self._repeats = sent_bits > len(circle)
        self.sent = np.resize(circle, sent_bits) if self._repeats else circle[:sent_bits].copy()
        # A row whose own parity is never sent says nothing.
        rows = max(int(self.sent.max()) // size + 1 - _MESSAGE_COLUMNS, _CORE_ROWS)
        starts, self._columns, self._shifts = _graph(size)
        self._starts = starts[: rows + 1]
        self._length = (_MESSAGE_COLUMNS + rows) * size

    def codeword(self, message: Bits) -> Bits:
        """Every column that is used. `codeword[code.sent]` goes on the air."""
        bits = np.zeros(self._length, np.uint8)
        bits[: self.message_bits] = message
        ldpc_loops.add_parity(
            bits.data, self._starts.data, self._columns.data, self._shifts.data, self.size
        )
        return bits

    def decode(self, sent_llrs: Reals) -> tuple[bool, Reals]:
        """Whether decoding ended on a codeword, and each of its bits' ln(P(0) / P(1))."""
        llrs = np.zeros(self._length, np.float32)
        if self._repeats:
            np.add.at(llrs, self.sent, sent_llrs)
        else:
            llrs[self.sent] = sent_llrs
        llrs[self.message_bits : _MESSAGE_COLUMNS * self.size] = _SUREST_LLR
        np.minimum(llrs, _SUREST_LLR, out=llrs)
        np.maximum(llrs, -_SUREST_LLR, out=llrs)
        if is_compiled(ldpc_loops.__file__):
            return self.propagate_in_loops(llrs)
        return self.propagate_in_arrays(llrs)

    def propagate_in_loops(self, llrs: Reals) -> tuple[bool, Reals]:
        whole = np.rint(llrs * _LLR_UNIT).astype(np.int16)
        messages = np.zeros(self._starts[-1] * self.size, np.int16)
        work = np.empty(21 * self.size, np.int16)
        graph = self._starts.data, self._columns.data, self._shifts.data
        holds = ldpc_loops.propagate(
            whole.data, *graph, self.size, _ITERATIONS, messages.data, work.data
        )
        return holds, whole * np.float32(1 / _LLR_UNIT)

    def propagate_in_arrays(self, llrs: Reals) -> tuple[bool, Reals]:
        """The same by the tanh rule, for where the loops would run as Python, 100 times slower."""
        shifted = (np.arange(self.size) + self._shifts[:, None]) % self.size
        rows = np.split(self._columns[:, None] * self.size + shifted, self._starts[1:])[:-1]
        messages = [np.zeros(row.shape) for row in rows]
        beliefs = llrs.astype(float)
        for _ in range(_ITERATIONS):
            for row, message in zip(rows[::-1], messages[::-1], strict=True):
                others = beliefs[row] - message
                # An unsent bit's mean is 0, which could not be divided by.
                means = np.copysign(np.tanh(np.abs(others) / 2) + 1e-20, others)
                message[:] = 2 * np.arctanh(means.prod(axis=0) / means * (1 - 1e-11))
                beliefs[row] = others + message
            odd = (np.logical_xor.reduce(beliefs[row] < 0).any() for row in rows[:_CORE_ROWS])
            if holds := not any(odd):
                break
        return holds, beliefs.astype(np.float32)
