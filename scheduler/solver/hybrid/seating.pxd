cimport cython
from libc cimport math
from scheduler.solver.core cimport cell as cells, ranking
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation, Slot
from scheduler.solver.hybrid cimport objective as objectives, powers, pruning
from scheduler.solver.hybrid.choices cimport Choices
from scheduler.solver.hybrid.objective cimport Objective

cdef double _MOST_WORK, _PRECISION, _LEAST_RESULT, _SHANNON_STEP, _GOLDEN
cdef int _WORK_PER_LAYER, _MOST_BEACONS

@cython.final
cdef class Seating:
    cdef Cell cell
    cdef Choices choices
    cdef list[Slot] slots
    cdef Objective objective
    cdef int most_layers, count
    cdef double work, result, harvest_time
    cdef cython.p_int line, members, picked, start
    cdef cython.p_double weight, key, time, length

    cdef Allocation allocate(self, double* weight, double reached, double unrounded)
    cdef double _need(self, int user) noexcept
    cdef void _mix_strengths(self) noexcept
    cdef void _line_up_weakest_first(self) noexcept
    cdef double _bisect(self, double low, double high) except -1
    @cython.locals(end=int, groups=int, size=int)
    cdef bint _fits_frame(self) except -1
    @cython.locals(start=int, end=int)
    cdef void _cut_line(self) noexcept
    cdef double _longer(self, int start, int end, double length) noexcept
    @cython.locals(user=int, index=int)
    cdef bint _fit(self, int* users, int start, int end, double length) noexcept
    cdef Slot _slot(self, int* users, int start, int size, double length)
    @cython.locals(count=int, width=int, slot=int, end=int, seated=int, most_seated=int)
    cdef _seat_most(self)
