# cython: boundscheck=False, wraparound=False
"""The LDPC code's inner loops, written so that a C compiler turns them into vector instructions.

Row r of the graph has the entries `starts[r]` to `starts[r + 1] - 1`. In check i of that row, an
entry takes bit (i + shift) mod `size` of its column. An LLR is 32 ln(P(0) / P(1)).
"""

try:
    from cython import nogil
except ImportError:
    from hal.modem.phy.compiling import nogil


def add_parity(
    bits: memoryview, starts: memoryview, columns: memoryview, shifts: memoryview, size: int
) -> None:
    """Fills the columns from 10 on, which must be zero."""
    with nogil:
        # In the sum of the first four rows all parity cancels, but for row 2's entry in column 10.
        core_shift = shifts[starts[3] - 3]
        for entry in range(starts[4]):
            if columns[entry] < 10:
                shift = (shifts[entry] + size - core_shift) % size
                _add_shifted(bits, 10, columns[entry], shift, size)
        for row in range(len(starts) - 1):
            if row != 3:  # each other row ends in a column that is still unknown, with no shift
                last = starts[row + 1] - 1
                for entry in range(starts[row], last):
                    _add_shifted(bits, columns[last], columns[entry], shifts[entry], size)


def _add_shifted(bits: memoryview, target: int, source: int, shift: int, size: int) -> None:
    to, start = target * size, source * size
    for i in range(size - shift):
        bits[to + i] ^= bits[start + shift + i]
    for i in range(shift):
        bits[to + size - shift + i] ^= bits[start + i]


def propagate(
    llrs: memoryview,
    starts: memoryview,
    columns: memoryview,
    shifts: memoryview,
    size: int,
    iterations: int,
    messages: memoryview,
    work: memoryview,
) -> bool:
    """Layered belief propagation, in place, until the first four rows hold. Says if they do.

    `messages` has `size` zeros for each entry, and `work` room for 21 x `size` values.
    """
    holds = False
    with nogil:
        for _ in range(iterations):
            # Last row first: the sparse rows tell the first four about the two unsent columns.
            for row in range(len(starts) - 2, -1, -1):
                first, degree = starts[row], starts[row + 1] - starts[row]
                _update_row(llrs, columns, shifts, size, first, degree, messages, work)
            holds = _core_holds(llrs, starts, columns, shifts, size, work)
            if holds:
                break
    return holds


def _update_row(
    llrs: memoryview,
    columns: memoryview,
    shifts: memoryview,
    size: int,
    first: int,
    degree: int,
    messages: memoryview,
    work: memoryview,
) -> None:
    """Each bit is told the box-sum of the row's other bits: those before it, and those after."""
    before, after = 10 * size, 20 * size  # in `work`, which starts with what each bit believes
    for place in range(degree):
        column, shift = columns[first + place] * size, shifts[first + place]
        own, message = place * size, (first + place) * size
        for i in range(size - shift):
            work[own + i] = llrs[column + shift + i] - messages[message + i]
        for i in range(size - shift, size):
            work[own + i] = llrs[column + shift - size + i] - messages[message + i]
    for i in range(size):
        work[before + size + i] = _limited(work[i])
    for i in range(size):
        work[after + i] = _limited(work[(degree - 1) * size + i])
    for place in range(1, degree - 1):
        own = place * size
        for i in range(size):
            work[before + own + size + i] = _box_sum(work[before + own + i], work[own + i])
    for i in range(size):
        messages[(first + degree - 1) * size + i] = work[before + (degree - 1) * size + i]
    for place in range(degree - 2, 0, -1):
        own, message = place * size, (first + place) * size
        for i in range(size):
            messages[message + i] = _box_sum(work[before + own + i], work[after + i])
        for i in range(size):
            work[after + i] = _box_sum(work[after + i], work[own + i])
    for i in range(size):
        messages[first * size + i] = work[after + i]
    for place in range(degree):
        column, shift = columns[first + place] * size, shifts[first + place]
        own, message = place * size, (first + place) * size
        for i in range(size - shift):
            llrs[column + shift + i] = work[own + i] + messages[message + i]
        for i in range(size - shift, size):
            llrs[column + shift - size + i] = work[own + i] + messages[message + i]


def _limited(llr: int) -> int:
    """A column has up to 23 messages, and their sum must fit 16 bits."""
    llr = llr if llr < 800 else 800
    return llr if llr > -800 else -800


def _box_sum(a: int, b: int) -> int:
    """The LLR of two bits' sum: ln cosh((a + b) / 2) - ln cosh((a - b) / 2)."""
    twice = _twice_log_cosh(a + b) - _twice_log_cosh(a - b)
    return twice >> 1


def _twice_log_cosh(x: int) -> int:
    """2 ln(2 cosh(x / 2)) = |x| + 2 ln(1 + exp(-|x|)), with a parabola for the second term."""
    negated = -x
    magnitude = x if x > negated else negated
    near = 107 - magnitude
    near = near if near > 0 else 0
    square = near * near
    return magnitude + (square >> 8)


def _core_holds(
    llrs: memoryview,
    starts: memoryview,
    columns: memoryview,
    shifts: memoryview,
    size: int,
    work: memoryview,
) -> bool:
    for row in range(4):
        for i in range(size):
            work[i] = 0
        for entry in range(starts[row], starts[row + 1]):
            column, shift = columns[entry] * size, shifts[entry]
            for i in range(size - shift):
                work[i] ^= llrs[column + shift + i]
            for i in range(size - shift, size):
                work[i] ^= llrs[column + shift - size + i]
        for i in range(size):
            if work[i] < 0:
                return False
    return True
