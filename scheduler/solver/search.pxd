cimport cython
from libc cimport math
from scheduler.solver cimport lambert
from scheduler.solver.cell cimport Cell

cdef double _GRID_STEP

cdef class Objective:
    cdef Cell cell
    cdef readonly double value, slope
    cdef readonly int piece
    cdef double tolerance
    cpdef void evaluate(self, double fraction) except *

@cython.final
cdef class _Best:
    cdef double fraction, value
    cdef void offer(self, double fraction, double value) noexcept

cdef double sum_rate_guess(Cell cell) noexcept
cdef double concave_peak(Objective objective, double low, double high) except -1
cdef double highest_point(Objective objective) except -1
cdef double _value_at(Objective objective, double fraction) except -1
cdef list _grid(Cell cell)
cdef _add_fade_out(Cell cell, list grid)
cdef _find_edges(
    Objective objective, _Best best,
    double low, double low_value, double high, double high_value, int depth,
)
cdef _climb(Objective objective, _Best best, double low, double high)
