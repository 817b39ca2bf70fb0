cimport cython
from libc cimport math

ctypedef Py_ssize_t Index

@cython.locals(blocks=Index, block=Index, slope=double, walk=double, variance=double)
cdef double smooth_phases(double[::1] work, double[::1] phases) noexcept nogil

@cython.locals(block=Index)
cdef double _remove_slope(double[::1] work, Index blocks) noexcept nogil

@cython.locals(block=Index)
cdef void _filter(double[::1] work, Index blocks, double walk) noexcept nogil

@cython.locals(block=Index)
cdef double _smooth(double[::1] work, Index blocks, double walk, double[::1] phases) noexcept nogil

@cython.locals(
    block=Index, i=Index, best=Index, walks=Index, means=Index, variances=Index, costs=Index,
    products=Index)
cdef double _likeliest_walk(double[::1] work, Index blocks) noexcept nogil
