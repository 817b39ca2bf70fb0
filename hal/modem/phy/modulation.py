"""What one user sends in one slot: from a packet's bytes to symbols, and back."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hal.drivers.device import Samples
from hal.modem.phy.bit_loops import fill_scrambler
from hal.modem.phy.checksum import CRC_BITS, crc_holds, with_crc
from hal.modem.phy.ldpc import MAX_MESSAGE_BITS, Bits, Code, Reals
from scheduler.errors import InputError

SAMPLES_PER_SYMBOL = 2
MIN_PACKET_BYTES = 7
MIN_SLOT_SAMPLES = 512  # the thresholds of the `ldpc` table hold from here up
FRAME_NUMBERS = 2**16
_FULL_DATA_SYMBOLS = 938  # of a slot of 1,000 symbols, which the table describes


@dataclass(frozen=True)
class Mcs:
    name: str
    bits_per_symbol: int
    message_bits_per_30_symbols: int
    # A shorter codeword is weaker, so it gives up to this many bits to keep its threshold.
    backoff_bits: int


MCS = (
    Mcs("QPSK 1/5", 2, 12, 12),
    Mcs("QPSK 1/3", 2, 20, 12),
    Mcs("QPSK 1/2", 2, 30, 16),
    Mcs("QPSK 3/4", 2, 45, 24),
    Mcs("16QAM 1/2", 4, 60, 32),
    Mcs("16QAM 3/4", 4, 90, 40),
)


def _reference_places(symbols: int) -> range:
    spacing = min(max(symbols // 32, 2), 16)
    return range(spacing // 2, symbols, spacing)


def _codewords(mcs: int, symbols: int) -> tuple[int, int]:
    """How many there are, and the bytes of the packet in each."""
    if not 0 <= mcs < len(MCS):
        raise InputError(
            f"air interface 2 has mcs 0 to {len(MCS) - 1}, not {mcs}; "
            "set mcs_table to ldpc or ldpc-qpsk"
        )
    row, data = MCS[mcs], symbols - len(_reference_places(symbols))
    count = data * row.message_bits_per_30_symbols // 30 // MAX_MESSAGE_BITS + 1
    each = data // count
    shortfall = max(_FULL_DATA_SYMBOLS - each, 0)
    bits = each * row.message_bits_per_30_symbols // 30 - row.backoff_bits * shortfall // 1024
    size = (bits - CRC_BITS) // 8
    return count, size if size >= MIN_PACKET_BYTES else 0


def packet_bytes(mcs: int, slot_samples: int) -> int:
    """The size of the packet in a slot. Where it is 0, the user stays silent."""
    count, each = _codewords(mcs, slot_samples // SAMPLES_PER_SYMBOL)
    return count * each


class _Layout:
    def __init__(self, mcs: int, symbols: int) -> None:
        count, each = _codewords(mcs, symbols)
        if not each:
            raise InputError(f"{symbols} symbols of {MCS[mcs].name} have no room for a packet")
        places = _reference_places(symbols)
        self.references = slice(places.start, None, places.step)
        is_data = np.ones(symbols, bool)
        is_data[self.references] = False
        data, width = np.flatnonzero(is_data), MCS[mcs].bits_per_symbol
        # Each code, and where its bits go in an array of (bits per symbol) x symbols.
        self.codes = []
        for index in range(count):
            own = data[index * len(data) // count : (index + 1) * len(data) // count]
            bit_places = (np.arange(width)[:, None] * symbols + own).ravel()
            self.codes.append((Code(8 * each + CRC_BITS, len(bit_places)), bit_places))


_layout = lru_cache(maxsize=64)(_Layout)


class SlotCodec:
    """Encodes and decodes one user's symbols in one slot. They have a mean power of 1.

    A bit's level is +1 for a 0 and -1 for a 1, or its mean where the bit is in doubt.
    """

    def __init__(self, user: int, frame: int, mcs: int, slot_samples: int) -> None:
        self.length = slot_samples // SAMPLES_PER_SYMBOL
        layout = _layout(mcs, self.length)
        self._codes, self.references = layout.codes, layout.references
        self._width = MCS[mcs].bits_per_symbol
        signs = np.empty(4 * self.length, np.int8)
        seed = (2 * (user * FRAME_NUMBERS + frame % FRAME_NUMBERS) + 1) * 0x9E3779B1 % 2**32
        fill_scrambler(seed, signs.data)
        self._signs = signs[: self._width * self.length].astype(np.float32)
        known = self._signs.reshape(self._width, -1)[:2, self.references]
        self.reference_symbols = _complex(known * np.float32(math.sqrt(0.5)))

    def symbols(self, packet: bytes) -> Samples:
        size = len(self._codes) * (self._codes[0][0].message_bits - CRC_BITS) // 8
        if len(packet) != size:
            raise InputError(f"this slot takes a packet of {size} bytes, not {len(packet)}")
        parts = np.unpackbits(np.frombuffer(packet, np.uint8)).reshape(len(self._codes), -1)
        levels = np.zeros_like(self._signs)
        for (code, places), part in zip(self._codes, parts, strict=True):
            levels[places] = _sent_levels(code, with_crc(part))
        return self._mapped(levels)[0]

    def decode(self, received: Samples, noise: float) -> tuple[bytes | None, Samples, float]:
        """The packet, if every CRC holds, with the symbols' means and their expected energy.

        `received` is the symbols plus noise of the power `noise`.
        """
        llrs = self._llrs(received, noise)
        levels = np.zeros_like(self._signs)
        parts = []
        for code, places in self._codes:
            converged, beliefs = code.decode(llrs[places])
            message = (beliefs[: code.message_bits] < 0).view(np.uint8)
            if converged and crc_holds(message):
                parts.append(np.packbits(message[:-CRC_BITS]).tobytes())
                levels[places] = _sent_levels(code, message)
            else:
                levels[places] = np.tanh(beliefs[code.sent] / 2)
        return b"".join(parts) if len(parts) == len(self._codes) else None, *self._mapped(levels)

    def _mapped(self, levels: Reals) -> tuple[Samples, float]:
        scrambled = (levels * self._signs).reshape(self._width, -1)
        energy = float(self.length)
        if self._width == 2:
            symbols = _complex(scrambled * np.float32(math.sqrt(0.5)))
        else:
            symbols = _complex(scrambled[:2] * (2 - scrambled[2:]) * np.float32(math.sqrt(0.1)))
            energy -= 0.4 * float(scrambled[2:].sum())  # (2 - level)^2 / 10 = 0.5 - 0.4 level
        symbols[self.references] = self.reference_symbols
        return symbols, energy

    def _llrs(self, received: Samples, noise: float) -> Reals:
        axes = np.concatenate([received.real, received.imag])
        llrs: Reals
        if self._width == 2:
            llrs = axes * np.float32(math.sqrt(8) / noise)
        else:
            # The amplitude a, of +-1 and +-3, has the log-likelihood (2 a x - a^2) / noise.
            slope = np.abs(axes) * np.float32(math.sqrt(0.4) / noise)
            outward = 2 * slope - np.float32(0.8 / noise)  # of 3 over 1, on the side of x
            near = np.maximum(outward, 0) + _log_one_plus_exp(-np.abs(outward))
            sign = np.copysign(2 * slope + near - _log_one_plus_exp(outward - 4 * slope), axes)
            inner = _log_one_plus_exp(-2 * slope) - outward - _log_one_plus_exp(-6 * slope)
            llrs = np.concatenate([sign, inner])
        llrs *= self._signs
        return llrs


def modulate(packet: bytes, user: int, frame: int, mcs: int, slot_samples: int) -> Samples:
    """A slot's samples, at a mean power of 1: each symbol is held for two."""
    samples = np.zeros(slot_samples, np.complex64)
    held = np.repeat(SlotCodec(user, frame, mcs, slot_samples).symbols(packet), SAMPLES_PER_SYMBOL)
    samples[: len(held)] = held
    return samples


def _sent_levels(code: Code, message: Bits) -> Reals:
    levels: Reals = 1 - 2 * code.codeword(message)[code.sent].astype(np.float32)
    return levels


def _complex(axes: Reals) -> Samples:
    symbols = np.empty(axes.shape[1], np.complex64)
    symbols.real, symbols.imag = axes[0], axes[1]
    return symbols


def _log_one_plus_exp(x: Reals) -> Reals:
    """For x <= 0. Several times faster than `np.logaddexp`."""
    values: Reals = np.log(1 + np.exp(np.maximum(x, -20)))
    return values
