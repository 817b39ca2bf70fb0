cimport cython
from libc cimport math
from scheduler.solver.core cimport lambert, search
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.search cimport Objective

cdef class CommonRate(Objective):
    cdef readonly double by_airtime
    cdef double harvest_time, by_harvest

    cpdef double rate_of(self, int user, double airtime) noexcept
    cpdef void evaluate(self, double fraction) except *
    cdef int _find_peaks(self, double fraction) noexcept
    cdef void _slope_at_peak(self, int worst) noexcept
    cdef double _slot_for(self, int user, double rate, double airtime) noexcept
    cdef bint overstretch(self, double fraction) noexcept
    cdef double _longest_slots(self, double rate) noexcept

cpdef double allocate(Cell cell) except -1
