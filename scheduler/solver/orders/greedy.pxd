cimport cython
from scheduler.solver.core cimport polymatroid, ranking
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Plan
from scheduler.solver.core.ranking cimport Ranking
from scheduler.solver.orders cimport mixture as mixtures
from scheduler.solver.orders.mixture cimport Mixture

cdef double AT_THE_BOUND

cdef Plan plan_slots(Cell cell, double fraction)

@cython.final
cdef class Greedy:
    cdef Cell cell
    cdef Mixture mixture
    cdef bint by_price
    cdef double bound
    cdef cython.p_double reached, price, slowness
    cdef int* order

    cdef bint is_optimal(self) noexcept
    cdef bint iterate(self) except -1
