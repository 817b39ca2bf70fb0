cimport cython
from scheduler.wire cimport sockets

cdef Py_ssize_t _MAX_ENVELOPE_FRAMES, _MAX_ROUTING_ID_BYTES, _LARGE_REPLY_BYTES

cpdef Py_ssize_t envelope_length(list frames) except -1

@cython.final
cdef class Replier:
    cdef object _socket
    cdef dict _unsent

    cpdef bint send(self, list envelope, bytes reply) except -1
