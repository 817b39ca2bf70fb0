# cython: boundscheck=False, wraparound=False
"""The check sum and the scrambler."""


def crc24(bits: memoryview) -> int:
    """The remainder by 5G's polynomial 24A, starting from all ones. `bits` has a byte for each."""
    remainder = 0xFFFFFF
    for index in range(len(bits)):
        feedback = (remainder >> 23) ^ bits[index]
        remainder = ((remainder << 1) & 0xFFFFFF) ^ (feedback * 0x864CFB)
    return remainder


def fill_scrambler(state: int, signs: memoryview) -> None:
    """One step of Marsaglia's xorshift32 for each symbol. Its top bits, as +1 for a 0 and -1 for
    a 1, go to the symbol's place in each quarter of `signs`."""
    symbols = len(signs) // 4
    mask = 0xFFFFFFFF
    for symbol in range(symbols):
        state ^= (state << 13) & mask
        state ^= state >> 17
        state ^= (state << 5) & mask
        for place in range(4):
            bit = (state >> (31 - place)) & 1
            signs[place * symbols + symbol] = 1 - 2 * bit
