from libc cimport math

cdef double excess(double snr) noexcept
cdef double excess_root(double target) noexcept
cdef double sum_rate_fraction(double strength) noexcept
