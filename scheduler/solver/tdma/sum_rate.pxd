cimport cython
from libc cimport math
from scheduler.solver.core cimport lambert, search
from scheduler.solver.tdma cimport equal_rate_mcs as tdma_mcs
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.search cimport Objective

cdef class _Auction(Objective):
    cdef double fraction
    cdef bint filled

    cpdef void evaluate(self, double fraction) except *
    cdef (double, double) _bracket_price(self) noexcept
    cdef double _demand(self, double price) noexcept
    cdef double _wanted(self, int user, double price) noexcept

cdef double allocate(Cell cell) except -1
cdef double _best_rung_slot(Cell cell, int user, double price, double harvest_time) noexcept
