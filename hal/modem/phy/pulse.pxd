cimport cython
from libc cimport math

ctypedef double complex Complex
ctypedef double complex[20] Taps

@cython.final
cdef class Pulse:
    cdef readonly double start, drift, energy
    cdef readonly object taps
    cdef Complex gain
    cdef Taps _twist, _shape, _slope, _taps, _measured

    @cython.locals(i=int, angle=double)
    cdef void _start_with(self, double cfo_rad) noexcept

    @cython.locals(i=int)
    cpdef void scale(self, double gain)

    @cython.locals(i=int, change=Complex)
    cpdef drift_taps(self)

    @cython.locals(
        i=int, along=Complex, both=Complex, back=Complex, error=Complex, moved=Complex,
        slope=Complex, gain=Complex, slope_energy=double, fitted=double, clear=double)
    cpdef double refit(
        self, float complex[:, ::1] early, float complex[:, ::1] late, double certain,
        double expected, double variance)

    @cython.locals(i=int, t=double, scale=double, slope=double)
    cdef void _place(self) noexcept

    @cython.locals(i=int)
    cdef void _publish(self, float complex[:, ::1] taps) noexcept

cdef int _time(int i) noexcept
cdef double _power(Complex value) noexcept
