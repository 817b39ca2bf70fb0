"""Working arrays. They are lists in Python; compiled, they fill the C arrays of the .pxd files."""


def floats(count: int) -> list[float]:
    return [0.0] * count


def integers(count: int) -> list[int]:
    return [0] * count
