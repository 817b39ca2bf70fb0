cimport cython
from libc cimport math
from scheduler.solver.core.cell cimport Cell, PerUser, Users

cdef double bound(Cell cell) noexcept

@cython.final
cdef class Hull:
    cdef int segments
    cdef Users end
    cdef PerUser power, weight, floor, slope
    cdef void set_fairest_loads(self, Cell cell) noexcept
    cdef void _build(self, Cell cell) noexcept
