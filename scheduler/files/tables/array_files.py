"""The named arrays in an .npy, .npz or .mat file."""

import io
import logging
import sys
import zipfile
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scheduler.errors import InputError, describe
from scheduler.files.tables.array_shapes import Shape, mat_shapes, numpy_shapes
from scheduler.files.tables.table import MAX_COLUMNS, MAX_VALUES, Source
from scheduler.runtime.child import Channel, Child
from scheduler.runtime.warner import Warner

log = logging.getLogger(__name__)

Array = NDArray[Any]

_MAT_KEYS = {"__header__", "__version__", "__globals__", "__function_workspace__"}
_SPARE_COLUMNS = 8  # beside the users: times, row numbers and the like


def load_arrays(data: bytes, source: Source) -> dict[str, Array]:
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise source.error("HDF5 files are not read; in MATLAB, save with -v7")
    if not data.startswith((b"\x93NUMPY", b"PK")):
        data = _converted(data, source)
    try:
        left_out = _check_shapes(list(numpy_shapes(data)), source)
        loaded = np.load(io.BytesIO(data), allow_pickle=False)  # a pickle can run any code
        if isinstance(loaded, np.ndarray):
            return _flatten({"": loaded})
        return _flatten({name: {} if name in left_out else loaded[name] for name in loaded})
    except (InputError, MemoryError):
        raise
    except Exception as error:  # NumPy keeps to no set of errors for a damaged file
        raise source.error(f"not a readable file of plain arrays ({error})") from None


def _check_shapes(shapes: Sequence[Shape], source: Source) -> set[str]:
    """Refuses what is past a limit. Returns the variables that are, but were not asked for."""
    values: Counter[str] = Counter()
    for shape in shapes:
        values[shape.variable] += shape.values
    left_out = set()
    if source.variable is not None and len(values) > 1:
        asked = (source.variable, source.variable.partition(".")[0])
        left_out = {name for name in values if name not in asked and values[name] > MAX_VALUES}
        values = Counter({name: values[name] for name in asked})
    if values.total() > MAX_VALUES:
        problem = f"holds {values.total():,} values, and the limit is {MAX_VALUES:,}; save a part"
        if source.variable is None and len(values) > 1:
            raise source.error(f"{problem}, or choose the readings", option="variable")
        raise source.error(problem)
    widest = source.most_users + _SPARE_COLUMNS if source.most_users else MAX_COLUMNS
    for name, sides, _, is_nested in shapes:
        if source.variable in (None, name) and not is_nested and sum(s > widest for s in sides) > 1:
            matrix = f"the {' x '.join(map(str, sides))} matrix {describe(name) if name else ''}"
            if source.most_users:
                problem = f"has more users than the {source.most_users} of a cell; choose some"
                raise source.error(f"{matrix.strip()} {problem}", option="columns")
            raise source.error(f"{matrix.strip()} has more than {MAX_COLUMNS} columns; save a part")
    return left_out


def _converted(mat: bytes, source: Source) -> bytes:
    """SciPy's reader can crash the interpreter on a damaged file, so it gets its own."""
    shapes = list(mat_shapes(mat, MAX_VALUES))
    left_out = _check_shapes(shapes, source)
    wanted = {shape.variable for shape in shapes} - left_out
    with closing(Child("the .mat reader", f"{__name__}:convert", Warner(log))) as reader:
        reader.send((mat, list(wanted) if left_out else None, left_out))
        try:
            answer = reader.receive()
        except ChildProcessError as error:
            answer = f"damaged, as its reader failed: {error}"
    if isinstance(answer, bytes):
        return answer
    if "MemoryError" in answer:
        raise source.error("too large for the memory at hand, or damaged; save a part")
    raise source.error(f"not a readable file of plain arrays ({answer})")


def convert(parent: Channel) -> None:
    """Answers a .mat file with an .npz file, or with why not. MATLAB's objects are left out."""
    from scipy.io import loadmat

    mat, wanted, left_out = parent.receive()
    try:
        variables = loadmat(io.BytesIO(mat), simplify_cells=True, variable_names=wanted)
        with zipfile.ZipFile(npz := io.BytesIO(), "w") as archive:
            for name, array in _flatten(variables | {name: {} for name in left_out}).items():
                if not array.dtype.hasobject:
                    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                        np.save(member, array)
        parent.send(npz.getvalue())
    except Exception as error:  # SciPy keeps to no set of errors either
        parent.send(f"{type(error).__name__}: {error}")


def _highest_code_point(texts: Array) -> int:
    return int(np.frombuffer(texts.tobytes(), f"{texts.dtype.byteorder}u4").max(initial=0))


def _flatten(variables: dict[str, Any]) -> dict[str, Array]:
    """Brings the fields of structures and of record arrays to the top."""
    arrays: dict[str, Array] = {}
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.names:
            value = {field: value[field] for field in value.dtype.names}
        if isinstance(value, dict):
            prefix = f"{name}." if len(variables.keys() - _MAT_KEYS) > 1 else ""
            arrays |= {prefix + field: array for field, array in _flatten(value).items()}
        elif name not in _MAT_KEYS:
            array = np.atleast_1d(value)
            if array.dtype.kind == "U" and _highest_code_point(array) > sys.maxunicode:
                raise ValueError("damaged text")  # NumPy would hand it on as a broken string
            is_names = array.ndim == 1 and all(isinstance(x, str | bytes) for x in array)
            arrays[name] = array.astype(str) if is_names and array.size else array
    return arrays
