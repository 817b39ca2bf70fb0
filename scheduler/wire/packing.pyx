"""packing.py in C, with each value as msgpack would pack it.

At a frame's cadence caches are cold, and making, packing and freeing a schedule's hundreds of
Python objects took longer than solving it.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memmove

cdef enum:  # msgpack's first bytes; those for 8, 16, 32 and 64 bits follow each other
    FIXMAP = 0x80
    FIXARRAY = 0x90
    FIXSTR = 0xA0
    FLOAT_64 = 0xCB
    UINT_8 = 0xCC
    INT_8 = 0xD0
    STR_8 = 0xD9
    ARRAY_16 = 0xDC
    MAP_16 = 0xDE
    LONGEST_NUMBER = 9


cdef inline void put(PackingWriter writer, int first, uint64_t bits, int count) noexcept:
    """A first byte, and `count` more in big-endian order."""
    cdef unsigned char* at = writer.buffer + writer.size
    cdef int index
    at[0] = first
    for index in range(count):
        at[1 + index] = <unsigned char>(bits >> (8 * (count - 1 - index)))
    writer.size += 1 + count


cdef inline void put_float(PackingWriter writer, double number) noexcept:
    cdef uint64_t bits
    memcpy(&bits, &number, 8)
    put(writer, FLOAT_64, bits, 8)


cdef inline void put_unsigned(PackingWriter writer, uint64_t whole) noexcept:
    cdef int wider = (whole > 0xFF) + (whole > 0xFFFF) + (whole >> 32 > 0)
    if whole < 128:
        put(writer, whole, 0, 0)
    else:
        put(writer, UINT_8 + wider, whole, 1 << wider)


cdef inline void put_negative(PackingWriter writer, int64_t whole) noexcept:
    cdef int wider = (whole < -0x80) + (whole < -0x8000) + (~whole >> 31 > 0)
    if whole >= -32:
        put(writer, whole & 0xFF, 0, 0)
    else:
        put(writer, INT_8 + wider, whole, 1 << wider)


cdef int reserve(PackingWriter writer, Py_ssize_t more) except -1:
    cdef void* larger
    if writer.size + more > writer.capacity:
        larger = PyMem_Realloc(writer.buffer, 2 * (writer.size + more) + 2048)
        if larger == NULL:
            raise MemoryError
        writer.buffer, writer.capacity = <unsigned char*>larger, 2 * (writer.size + more) + 2048
    return 0


cdef int put_text(PackingWriter writer, str text) except -1:
    """Also leaves room for one number."""
    cdef Py_ssize_t count
    cdef const char* utf8 = PyUnicode_AsUTF8AndSize(text, &count)
    cdef int wider = (count > 0xFF) + (count > 0xFFFF)
    reserve(writer, count + 2 * LONGEST_NUMBER)
    if count < 32:
        put(writer, FIXSTR + count, 0, 0)
    else:
        put(writer, STR_8 + wider, count, 1 << wider)
    memcpy(writer.buffer + writer.size, utf8, count)
    writer.size += count
    return 0


cdef inline int length_bytes(Py_ssize_t count) noexcept:
    """What follows the first byte of a list or a map with that many entries."""
    return 0 if count < 16 else 2 if count <= 0xFFFF else 4


cdef inline void put_length(PackingWriter writer, int fix, int wide, Py_ssize_t count) noexcept:
    put(writer, fix + count if count < 16 else wide + (count > 0xFFFF), count, length_bytes(count))


cdef int put_key(PackingWriter writer, str key) except -1:
    """Counts it in the newest map's header, and moves the entries if that grows."""
    cdef int growth = length_bytes(writer.key_count + 1) - length_bytes(writer.key_count)
    cdef Py_ssize_t start = writer.map_start, end = writer.size
    if growth:
        reserve(writer, growth)
        memmove(writer.buffer + start + growth, writer.buffer + start, end - start)
    writer.size, writer.key_count = start, writer.key_count + 1
    put_length(writer, FIXMAP, MAP_16, writer.key_count)
    writer.size = end + growth
    return put_text(writer, key)


cdef int begin_list(PackingWriter writer, Py_ssize_t count) except -1:
    """Leaves room for that many numbers."""
    reserve(writer, (count + 1) * LONGEST_NUMBER)
    put_length(writer, FIXARRAY, ARRAY_16, count)
    return 0


cdef int put_value(PackingWriter writer, value) except -1:
    if type(value) is str:
        put_text(writer, value)
    elif type(value) is list:
        begin_list(writer, len(<list>value))
        for entry in <list>value:
            put_value(writer, entry)
    else:
        reserve(writer, LONGEST_NUMBER)
        if value < 0:
            put_negative(writer, value)
        else:
            put_unsigned(writer, value)
    return 0


cdef class PackingWriter(Writer):
    def __init__(self):
        self.begin_slot()
        self.value("v", 1)
        self.value("type", "schedule")

    def __dealloc__(self):
        PyMem_Free(self.buffer)

    cdef value(self, str key, value):
        put_key(self, key)
        put_value(self, value)

    cdef number(self, str key, double number):
        put_key(self, key)
        put_float(self, number)

    cdef numbers(self, str key, double* numbers, int count):
        put_key(self, key)
        begin_list(self, count)
        for index in range(count):
            put_float(self, numbers[index])

    cdef indices(self, str key, int* indices, int count):
        put_key(self, key)
        begin_list(self, count)
        for index in range(count):
            put_unsigned(self, indices[index])

    cdef begin_slots(self, int count):
        put_key(self, "slots")
        begin_list(self, count)

    cdef begin_slot(self):
        reserve(self, 1)
        self.map_start, self.key_count = self.size, 0
        put(self, FIXMAP, 0, 0)

    cdef bytes packed(self):
        return PyBytes_FromStringAndSize(<char*>self.buffer, self.size)
