cimport cython
from scheduler.solver.core.cell cimport Cell

@cython.final
cdef class Receiver:
    cdef Cell cell
    cdef int* silent
    cdef double* residue

    cdef double* fill_loads(self, double* snr, int* order, int size, double* load) noexcept
    @cython.locals(fell_silent=bint)
    cdef bint _decode(self, double* snr, int* order, int size, double* load) noexcept
