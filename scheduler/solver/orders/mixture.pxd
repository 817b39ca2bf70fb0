cimport cython
from scheduler.solver.core cimport cell as cells
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.decoding cimport Receiver
from scheduler.solver.core.plan cimport Plan
from scheduler.solver.core.simplex cimport Column, Simplex

cdef double _MOST_WORK

@cython.final
cdef class Offer:
    cdef int* order
    cdef int size
    cdef Column column

@cython.final
cdef class Mixture:
    cdef Cell cell
    cdef cython.p_double snr, load
    cdef Receiver receiver
    cdef list[Offer] offers
    cdef Column minimum
    cdef Simplex programme

    @cython.locals(offer=Offer)
    cdef bint add(self, int* order, int size) except -1
    cdef maximise_minimum(self)
    cdef double* fill_reached(self, double* reached) except NULL
    cdef double least_reached(self) except -1
    cdef Plan plan(self, double fraction)
    cdef double _total_share(self) except -1

cdef Mixture at_powers(Cell cell, double* snr)
cdef bint _same(int* order, int* other, int size) noexcept
