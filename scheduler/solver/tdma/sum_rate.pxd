cimport cython
from libc cimport math
from scheduler.solver.core cimport lambert, search
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Plan
from scheduler.solver.core.search cimport ConcaveRate, Tangent
from scheduler.solver.tdma cimport turns

cdef double _LEAST_MULTIPLIER, _MOST_MULTIPLIER

cdef Plan plan_slots(Cell cell)

cdef class _SumRate(ConcaveRate):
    cdef double* airtime

    cdef Tangent at(self, double fraction) except *
    cdef (double, bint) share_out(self, double fraction) noexcept
    @cython.locals(low=double, high=double, fills=bint)
    cdef (double, double) _bracket_multiplier(self, double fraction) noexcept
    cdef double _total_airtime(self, double fraction, double multiplier) noexcept

cdef double _best_airtime(Cell cell, int user, double fraction, double multiplier) noexcept
