"""The named arrays in an .npy, .npz or .mat file."""

import io
import subprocess
import sys
import zipfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scheduler.files.tables.table import Source

Array = NDArray[Any]

_MAT_KEYS = {"__header__", "__version__", "__globals__", "__function_workspace__"}
_CONVERTER = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as m; m.mat_to_npz()"


def load_arrays(data: bytes, source: Source) -> dict[str, Array]:
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise source.error("HDF5 files are not read; in MATLAB, save with -v7")
    if not data.startswith((b"\x93NUMPY", b"PK")):
        # SciPy's reader can crash the interpreter on a damaged file, so it gets its own.
        command = [sys.executable, "-c", _CONVERTER, *sys.path]
        converted = subprocess.run(command, input=data, capture_output=True, check=False)
        if converted.returncode:
            cause = converted.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise source.error(f"not a readable file of plain arrays ({cause or 'damaged'})")
        data = converted.stdout
    try:
        loaded = np.load(io.BytesIO(data), allow_pickle=False)  # a pickle can run any code
        return _flatten({"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded))
    except Exception as error:  # NumPy keeps to no set of errors for a damaged file
        raise source.error(f"not a readable file of plain arrays ({error})") from None


def mat_to_npz() -> None:
    """From standard input to standard output. MATLAB's objects, such as tables, are left out."""
    from scipy.io import loadmat

    arrays = _flatten(loadmat(io.BytesIO(sys.stdin.buffer.read()), simplify_cells=True))
    with zipfile.ZipFile(sys.stdout.buffer, "w") as archive:
        for name, array in arrays.items():
            if not array.dtype.hasobject:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, array)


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
            is_names = array.ndim == 1 and all(isinstance(x, str | bytes) for x in array)
            arrays[name] = array.astype(str) if is_names and array.size else array
    return arrays
