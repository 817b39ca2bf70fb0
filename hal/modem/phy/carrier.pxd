cimport cython
from libc cimport math
from hal.modem.phy cimport phase_walk

ctypedef Py_ssize_t Index

@cython.final
cdef class Carrier:
    cdef readonly object wave
    cdef readonly double error_energy
    cdef readonly double complex image_sum, leak_sum
    cdef float[::1] _wave
    cdef double[::1] _phases, _work

    @cython.locals(
        count=Index, trials=Index, trial=Index, i=Index, last=Index, block=Index, spacing=double,
        most=double, best_cfo_rad=double, best_phase=double, tried=double, real=double, imag=double)
    cpdef double search(
        self, const float[::1] products, Index first, Index step, double cfo_rad, double reach)

    @cython.locals(block=Index, k=Index, real=double, imag=double, x=double, y=double)
    cpdef void compare(self, const float[::1] errors, const float[::1] symbols)

    @cython.locals(block=Index, variance=double)
    cpdef double follow(self, double noise)

    @cython.locals(
        symbols=Index, last=Index, block=Index, first=Index, end=Index, k=Index, real=double,
        imag=double, reached=double, aim=double, step=double)
    cdef void _fill(self) noexcept nogil
