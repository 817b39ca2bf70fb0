cimport cython
from libc cimport math
from scheduler.solver.core cimport cell as cells
from scheduler.solver.core.cell cimport Cell, PerUser, Users
from scheduler.solver.core.plan cimport Plan
from scheduler.solver.core.polymatroid cimport Hull

cdef double _CLOSE_ENOUGH
cdef list _spare_blocks

@cython.final
cdef class _Blocks:
    cdef Hull hull
    cdef int count, merges, slots
    cdef PerUser power, rate, level, kept_power, kept_rate, share
    cdef Users size, stack, kept, gone
    cdef double[65536] floor
    cdef int[65536] later

    cdef void merge(self, Cell cell) noexcept
    cdef int _merge_segment(self, Cell cell, int start, int end, int bottom) noexcept
    cdef void _join(self, int kept, int gone) noexcept
    cdef void split(self, int merge) noexcept
    cdef void _arrange(self, int row, int anchor, int first, int second) noexcept
    cdef void _cut(self, int slot, double part) noexcept
    cdef list orders(self)

@cython.locals(blocks=_Blocks)
cdef Plan plan_slots(Cell cell, double fraction)
