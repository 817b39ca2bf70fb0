cimport cython
from scheduler.solver.core cimport cell as cells
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.fraction cimport landmarks

cdef double _GOLDEN, _LEAST_TO_CLIMB, _LEAST_TO_HALVE, _MOST_LAYERS
cdef int _GOLDEN_STEPS, _MOST_HALVINGS

cdef class RuggedRate:
    cdef Cell cell
    cdef bint summed
    cdef int parts
    cdef double visits_left, best_fraction, best_value

    cdef double load_at(self, double fraction, double* parts) noexcept
    cdef double visit(self, double fraction, double* parts) noexcept

@cython.final
cdef class _Point:
    cdef double fraction, load
    cdef double* parts

@cython.locals(point=_Point)
cdef _Point _visited(RuggedRate rate, double fraction)
cdef double highest_point(RuggedRate rate) except -1
cdef _find_edges(RuggedRate rate, _Point low, _Point high, int halvings)
@cython.locals(falls_silent=bint)
cdef double _ceiling(RuggedRate rate, _Point low, _Point high) noexcept
cdef void _climb(RuggedRate rate, double low, double high, double* parts) noexcept
