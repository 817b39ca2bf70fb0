from libc cimport math
from scheduler.solver.core cimport lambert
from scheduler.solver.core.cell cimport Cell

cdef class Objective:
    cdef Cell cell
    cdef readonly double value, slope
    cdef readonly int piece
    cdef bint summed
    cdef double tolerance
    cpdef void evaluate(self, double fraction) except *
    cdef list parts(self)

cdef double sum_rate_guess(Cell cell) noexcept
cdef double concave_peak(Objective objective, double low, double high) except -1
