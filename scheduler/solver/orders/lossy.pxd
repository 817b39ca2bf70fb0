cimport cython
from scheduler.solver.core cimport decoding, polymatroid, programme
from scheduler.solver.orders cimport direct, greedy
from scheduler.solver.core.cell cimport Cell, PerUser
from scheduler.solver.core.plan cimport Plan

cdef double _WORTH_ADDING
cdef int _MOST_STARTS, _MOVES_PER_PASS

@cython.final
cdef class _Market:
    cdef Cell cell
    cdef programme.Programme model
    cdef bint leave_out
    cdef double unit
    cdef list orders, rows
    cdef set seen
    cdef PerUser price
    cdef int[257] line

    cdef open(self, list orders)
    cdef bint _offer(self, list order, list column) except -1
    cdef bint add_better_orders(self, list in_use) except -1
    cdef list _improved(self, list order)
    cdef void _move(self, int source, int target) noexcept
    cdef int _line_up(self) noexcept
    cdef double _worth(self) noexcept

cdef Plan plan_slots(Cell cell, double fraction, bint leave_out)
