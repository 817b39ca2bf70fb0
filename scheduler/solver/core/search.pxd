from libc cimport math
from scheduler.solver.core cimport lambert
from scheduler.solver.core.cell cimport Cell

cdef int _MOST_STEPS, _MOST_ON_ONE_SIDE

ctypedef (double, double, int) Tangent

cdef class ConcaveRate:
    cdef Cell cell
    cdef double tolerance
    cdef Tangent at(self, double fraction) except *

cdef double ideal_sum_fraction(Cell cell) noexcept
cdef double concave_peak(ConcaveRate rate, double low, double high) except -1
