cimport cython
from libc cimport math
from scheduler.solver.core cimport cell as cells, plan as plans
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation, Plan

cdef double GUARANTEES_MET, _THRIFT, _TIE

@cython.final
cdef class Objective:
    cdef Cell cell
    cdef bint summed, all_may_fit, has_guarantees
    cdef double top, guaranteed_sum, resting_beacon, held_back

    cdef double of(self, Allocation allocation) except -1
    cdef double at_rest(self, double beacon, double part_spent) noexcept
    cdef double _part_spent(self, Allocation allocation) except -1
    cdef bint cuts_guarantees(self, double result) noexcept
    cdef double need(self, int user, double weight, double result) noexcept
    @cython.locals(point=int)
    cdef double highest_t(self, double* price, double supply) noexcept
    cdef double _priced_needs(self, double* price, double result) noexcept
    cdef Allocation better(self, Allocation best, Allocation other)
