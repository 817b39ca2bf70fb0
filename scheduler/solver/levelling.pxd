cimport cython
from scheduler.solver cimport decoding, peaks
from scheduler.solver.cell cimport Cell
from scheduler.solver.search cimport Objective

cdef int _LARGEST_GROUP

cdef class _Estimate(Objective):
    cdef double residue
    cpdef void evaluate(self, double fraction) except *
    cdef double _sum_rate(self, int neediest, int size) noexcept

cdef double choose_fraction(Cell cell, double residue) except -1
cdef void _level(Cell cell, double fraction, double residue) noexcept
