cimport cython

cdef Py_ssize_t _OVERHEAD_BYTES

@cython.final
cdef class Request:
    cdef readonly list envelope
    cdef readonly bytes payload
    cdef readonly double received_s
    cdef public int superseded_in_a_row

@cython.final
cdef class Backlog:
    cdef object _queues, _last_served
    cdef set _catching_up
    cdef readonly int size
    cdef readonly dict held
    cdef readonly Py_ssize_t held_bytes

cdef Py_ssize_t _bytes_of(Request request) except -1
@cython.locals(total=Py_ssize_t)
cdef Py_ssize_t _bytes_in(dict queue) except -1
