"""The kernels' arrays: lists here, and C pointers in arrays.pyx, which is compiled in its place."""

Floats = list[float]
Integers = list[int]


class Memory:
    """Hands out arrays of zeros that live as long as it does. Each frame has its own."""

    def floats(self, count: int) -> Floats:
        return [0.0] * count

    def integers(self, count: int) -> Integers:
        return [0] * count
