cimport cython
from libc cimport math
from scheduler.solver.core cimport cell as cells, polymatroid, ranking
from scheduler.solver.core.arrays cimport Memory
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Plan
from scheduler.solver.core.polymatroid cimport Hull

cdef double _CLOSE_ENOUGH

@cython.final
cdef class _Blocks:
    cdef Memory memory
    cdef int count, merges, slots
    cdef cython.p_double power, rate, level, kept_power, kept_rate, share, floor
    cdef cython.p_int size, stack, segment, kept, gone, later

    cdef void merge(self, Hull hull, double* snr) noexcept
    cdef int _merge_segment(self, Hull hull, int start, int end, int bottom) noexcept
    cdef void _join(self, int kept, int gone) noexcept
    cdef void split(self, int merge) noexcept
    cdef void _arrange(self, int row, int anchor, int first, int second) noexcept
    cdef void _cut(self, int slot, double part) noexcept

cdef Plan plan_slots(Cell cell, double fraction, double* snr)
