"""Equality for dataclasses that hold arrays, on which the generated `==` raises."""

import numpy as np


class ArrayRecord:
    """Declare a subclass with `eq=False`. NaN, for no reading, equals NaN."""

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return all(_equal(value, getattr(other, name)) for name, value in vars(self).items())


def _equal(first: object, second: object) -> bool:
    if isinstance(first, np.ndarray | float) or isinstance(second, np.ndarray):
        left, right = np.asarray(first), np.asarray(second)
        return np.array_equal(left, right, equal_nan={left.dtype.kind, right.dtype.kind} <= {*"fc"})
    return first == second
