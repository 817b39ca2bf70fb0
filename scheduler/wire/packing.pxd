cimport cython
from scheduler.solver.writer cimport Writer

@cython.final
cdef class PackingWriter(Writer):
    cdef unsigned char* buffer
    cdef Py_ssize_t size, capacity, map_start, key_count

    cdef bytes packed(self)
