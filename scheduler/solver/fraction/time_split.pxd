cimport cython
from libc cimport math
from scheduler.solver.core cimport cell as cells, lambert, search
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.decoding cimport Receiver
from scheduler.solver.core.ranking cimport Ranking
from scheduler.solver.core.search cimport ConcaveRate, Tangent
from scheduler.solver.fraction cimport peaks
from scheduler.solver.fraction.peaks cimport RuggedRate

cdef double _PRECISION, _BELOW_ANY_RATE

cdef double for_sum_rate(Cell cell) except -1
cdef double for_fixed_order(Cell cell) except -1
cdef double for_time_sharing(Cell cell) except -1
cdef double _next_dropout(Cell cell, double after) noexcept
cdef double _energy_slope(Cell cell, int user, double snr) noexcept

cdef class SumRate(ConcaveRate):
    cdef Tangent at(self, double fraction) except *

cdef class Bound(ConcaveRate):
    cdef double* snr
    cdef Ranking ranking
    cdef Tangent at(self, double fraction) except *

cdef class IdealFixedMinimum(ConcaveRate):
    cdef int* order
    cdef Tangent at(self, double fraction) except *

cdef class FixedOrderRate(RuggedRate):
    cdef cython.p_double snr, load
    cdef Ranking ranking
    cdef Receiver receiver
    @cython.locals(served=int)
    cdef double load_at(self, double fraction, double* parts) noexcept
