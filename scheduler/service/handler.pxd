cimport cython
from scheduler.wire cimport protocol
from scheduler.model.report cimport Report

@cython.final
cdef class Handler:
    cdef public object settings
    cdef object _status, _pack, _failures

    @cython.locals(report=Report)
    cpdef tuple answer(self, bytes payload)
    cpdef tuple refuse(self, bytes payload, code, text)
