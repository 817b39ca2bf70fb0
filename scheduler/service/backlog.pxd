cimport cython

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
