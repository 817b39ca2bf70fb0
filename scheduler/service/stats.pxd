cimport cython
from scheduler.wire.reply cimport Reply

@cython.final
cdef class CellStats:
    cdef readonly long long schedules, errors
    cdef readonly double seen_s
    cdef readonly object last, latencies_s

@cython.final
cdef class Stats:
    cdef readonly object run_id, cells
    cdef readonly double started_s, latency_sum_s
    cdef readonly dict counters
    cdef readonly list latency_counts
    cdef double _worst_s
    cdef dict _worst_at

    cpdef count(self, Reply reply, double latency_s)
    @cython.locals(cell=CellStats)
    cdef CellStats _touch(self, name)
