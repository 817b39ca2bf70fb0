cimport cython
from scheduler.model.report cimport Report
from scheduler.solver cimport frame
from scheduler.wire.packing cimport PackingWriter

@cython.final
cdef class Reply:
    cdef readonly bytes packed
    cdef readonly str kind, code, cell
    cdef readonly object frame
    cdef readonly double min_rate_bps_hz, bound_bps_hz
    cdef public dict notes

@cython.locals(reply=Reply)
cpdef Reply schedule_reply(Report report)
@cython.locals(reply=Reply)
cpdef Reply other_reply(dict message, bytes packed)
