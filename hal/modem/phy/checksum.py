"""CRC-24, which ends each codeword's message and each announcement."""

import numpy as np

from hal.modem.phy.bit_loops import crc24
from hal.modem.phy.ldpc import Bits

CRC_BITS = 24


def with_crc(bits: Bits) -> Bits:
    check = np.frombuffer(crc24(bits.data).to_bytes(CRC_BITS // 8, "big"), np.uint8)
    return np.concatenate([bits, np.unpackbits(check)])


def crc_holds(bits: Bits) -> bool:
    return crc24(bits.data) == 0
