cimport cython
from libc cimport math
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.search cimport Objective

cdef double _GRID_STEP, _ASIDE
cdef int _MOST_FOR_EVERY_JUMP

@cython.final
cdef class _Best:
    cdef double fraction, value
    cdef void offer(self, double fraction, double value) noexcept

@cython.final
cdef class _Point:
    cdef double fraction, load
    cdef list parts

@cython.locals(best=_Best)
cdef double highest_point(Objective objective) except -1
cdef _Point _visit(Objective objective, _Best best, double fraction)
cdef double _value_at(Objective objective, double fraction) except -1
cdef list _grid(Cell cell)
cdef list _corners(Cell cell, bint summed)
cdef _add_overtaking(Cell cell, int user, int other, list corners)
cdef _add_fade_out(Cell cell, int user, list corners)
cdef _find_edges(Objective objective, _Best best, _Point low, _Point high, int depth)
cdef double _ceiling(Objective objective, _Point low, _Point high) except -1
cdef _climb(Objective objective, _Best best, double low, double high)
