cimport cython
from scheduler.solver.core cimport decoding
from scheduler.solver.fraction cimport peaks
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.search cimport Objective

cdef int _LARGEST_GROUP

cdef class _Estimate(Objective):
    cdef double residue
    cpdef void evaluate(self, double fraction) except *
    cdef double _sum_rate(self, int neediest, int size) noexcept

cdef double choose_fraction(Cell cell, double residue) except -1
cdef void _level(Cell cell, double fraction, double residue) noexcept
