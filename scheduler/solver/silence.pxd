cimport cython
from libc.stdint cimport int64_t
from scheduler.solver.core cimport lambert
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation, Plan

cdef double _SAFETY

cdef bint could_help(Cell cell) except -1
@cython.locals(silent_samples=int64_t)
cdef Allocation at_the_end(Allocation rest, Cell whole)
