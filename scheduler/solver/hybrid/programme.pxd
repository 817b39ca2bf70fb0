cimport cython
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Slot
from scheduler.solver.core.simplex cimport Column, Simplex
from scheduler.solver.core.timing cimport Timing

@cython.final
cdef class FrameProgramme:
    cdef Cell cell
    cdef Timing timing
    cdef bint summed
    cdef int energy_row, rate_row
    cdef Simplex simplex
    cdef list[Slot] slots
    cdef list[Column] columns

    cdef add(self, Slot slot)
    cdef bint set_limits(self, double least_time) except -1
    cdef double rate_price(self, int user) noexcept
    cdef double energy_price(self, int user) noexcept
    cdef double time_price(self) noexcept
