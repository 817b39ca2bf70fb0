"""The shapes of the arrays in a file, from their headers, so that limits come before loading."""

import io
import math
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, NamedTuple

from numpy.lib import format as npy

# Level 5 MAT-files: the types of elements, and the classes of arrays.
_MATRIX, _COMPRESSED = 14, 15
_CONTAINERS, _SPARSE, _OPAQUE = (1, 2, 3), 5, 17  # cells, structures and objects hold matrices
_MAT_HEADER_BYTES = 128
_TAG_BYTES = 8
_LONGEST_FIELD_BYTES = 1024
_CHUNK_BYTES = 1 << 16
_WIDEST_NUMBER_BYTES = 16


class Shape(NamedTuple):
    variable: str
    sides: tuple[int, ...]
    values: int
    is_nested: bool = False  # in a structure or a cell of that variable


def numpy_shapes(data: bytes) -> Iterator[Shape]:
    if not data.startswith(b"PK"):
        yield _npy_shape("", io.BytesIO(data))
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as file:
                is_array = file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX
                file.seek(0)
                yield _npy_shape(name, file) if is_array else Shape(name, (), member.file_size)


def _npy_shape(name: str, file: IO[bytes]) -> Shape:
    major, _ = npy.read_magic(file)
    sides, _, dtype = (npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0)(file)
    # A record or a long text counts as the numbers that would fill its room.
    each = max(1, dtype.itemsize // _WIDEST_NUMBER_BYTES)
    return Shape(name, sides, abs(math.prod(sides)) * each)


def mat_shapes(data: bytes, most_values: int) -> Iterator[Shape]:
    """SciPy's `whosmat` does not look inside structures. Damage is left for SciPy to report.

    A variable is followed only until it passes `most_values`. Level 4 files yield nothing: they
    are never compressed, so the limit on a file's size holds them.
    """
    order = {b"IM": "<", b"MI": ">"}.get(data[_MAT_HEADER_BYTES - 2 : _MAT_HEADER_BYTES])
    start = _MAT_HEADER_BYTES
    while order and start + _TAG_BYTES <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        first, start = start + _TAG_BYTES * (kind == _COMPRESSED), start + _TAG_BYTES + size
        stream = _MatStream(memoryview(data)[first:start], kind == _COMPRESSED, order)
        values = 0
        with suppress(EOFError, struct.error, zlib.error, RecursionError):
            for shape in _element_shapes(stream, None):
                yield shape
                if (values := values + shape.values) > most_values:
                    break


class _MatStream:
    """One variable's bytes, unpacked a chunk at a time and only as far as they are asked for."""

    def __init__(self, data: memoryview, compressed: bool, order: str) -> None:
        self.order, self.position = order, 0
        self._chunks = (data[at : at + _CHUNK_BYTES] for at in range(0, len(data), _CHUNK_BYTES))
        self._unpacker = zlib.decompressobj() if compressed else None
        self._chunk, self._chunk_start = b"", 0

    def read(self, count: int) -> bytes:
        """Reads at `position`, which may be moved forward freely."""
        while self._chunk_start + len(self._chunk) < self.position + count:
            passed = min(self.position - self._chunk_start, len(self._chunk))
            self._chunk = self._chunk[passed:] + self._next_chunk()
            self._chunk_start += passed
        start = self.position - self._chunk_start
        self.position += count
        return self._chunk[start : start + count]

    def _next_chunk(self) -> bytes:
        packed = (self._unpacker and self._unpacker.unconsumed_tail) or next(self._chunks, None)
        if packed is None or (self._unpacker and self._unpacker.eof):
            raise EOFError
        return self._unpacker.decompress(packed, 1 << 20) if self._unpacker else bytes(packed)

    def tag(self) -> tuple[int, int, int]:
        """The next element's type and size, and where the one after it starts."""
        (word,) = struct.unpack(f"{self.order}I", self.read(4))
        if word >> 16:  # up to 4 bytes of data share the tag
            return word & 0xFFFF, min(word >> 16, 4), self.position + 4
        (size,) = struct.unpack(f"{self.order}I", self.read(4))
        return word, size, self.position + size + -size % _TAG_BYTES

    def field(self) -> bytes:
        _, size, end = self.tag()
        content = self.read(min(size, _LONGEST_FIELD_BYTES))
        self.position = end
        return content


def _element_shapes(stream: _MatStream, variable: str | None) -> Iterator[Shape]:
    kind, size, end = stream.tag()
    if kind == _MATRIX and size:
        array_class = struct.unpack_from(f"{stream.order}I", stream.field())[0] & 0xFF
        if array_class not in (_SPARSE, _OPAQUE):
            packed = stream.field()
            sides = struct.unpack(f"{stream.order}{len(packed) // 4}I", packed)
            own_name = stream.field().decode("latin-1")
            name = own_name if variable is None else variable
            yield Shape(name, sides, math.prod(sides), is_nested=variable is not None)
            while array_class in _CONTAINERS and stream.position < end:
                yield from _element_shapes(stream, name)
    stream.position = max(stream.position, end)
