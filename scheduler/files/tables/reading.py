"""Opens a table of whatever format."""

from pathlib import Path

from scheduler.files.tables.array_table import ArrayTable
from scheduler.files.tables.table import Source, Table
from scheduler.files.tables.text_table import TextTable
from scheduler.files.text_files import read_bytes

MAX_TABLE_BYTES = 1 << 30


def open_table(source: Source) -> Table:
    data = read_bytes(source.path, MAX_TABLE_BYTES)
    suffix = Path(source.path).suffix.lower()
    # A .mat file may be text too, from Octave or `save -ascii`.
    is_binary_mat = suffix == ".mat" and b"\0" in data[:200]
    if suffix in (".npy", ".npz") or is_binary_mat or data.startswith((b"\x93NUMPY", b"MATLAB 5")):
        return ArrayTable(data, source)
    return TextTable(data, source)
