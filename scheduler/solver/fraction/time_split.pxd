from libc cimport math
from scheduler.solver.core cimport decoding, lambert, search
from scheduler.solver.fraction cimport peaks
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.search cimport Objective

cdef class SumRate(Objective):
    cpdef void evaluate(self, double fraction) except *

cdef class Bound(Objective):
    cpdef void evaluate(self, double fraction) except *

cdef class FixedOrderMinimum(Objective):
    cdef list parts(self)
    cpdef void evaluate(self, double fraction) except *

cdef class FixedOrderSum(Objective):
    cdef list parts(self)
    cpdef void evaluate(self, double fraction) except *

cpdef double for_sum_rate(Cell cell) except -1
cpdef double for_fixed_order(Cell cell) except -1
cpdef double for_time_sharing(Cell cell) except -1
cdef bint silence_could_help(Cell cell) except -1
cdef double _next_dropout(Cell cell, double after) noexcept
cdef double _energy_slope(Cell cell, int user) noexcept
cdef double _consolation(Cell cell) noexcept
