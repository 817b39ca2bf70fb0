cimport cython

ctypedef Py_ssize_t Index

@cython.locals(row=Index, tap=Index, k=Index, real=float, imag=float, negated=float, x=float, y=float)
cpdef void spread(float[:, ::1] rows, const float[::1] symbols, const float[:, ::1] pulse)

@cython.locals(row=Index, part=Index, energy=double)
cpdef void gather(
    float[::1] symbols, const float[::1] even, const float[::1] odd, const float[:, ::1] pulse)

@cython.locals(tap=Index, k=Index, real=float, imag=float, negated=float, x=float, y=float)
cdef void _gather_row(
    float[::1] symbols, const float[::1] samples, const float[:, ::1] pulse, Index row,
    double energy) noexcept nogil
