cimport cython

ctypedef Py_ssize_t Index

@cython.locals(core_shift=Index, shift=Index, entry=Index, row=Index, last=Index)
cpdef void add_parity(
    unsigned char[::1] bits, const int[::1] starts, const int[::1] columns, const int[::1] shifts,
    Index size)

@cython.locals(i=Index, to=Index, start=Index)
cdef void _add_shifted(
    unsigned char[::1] bits, Index target, Index source, Index shift, Index size) noexcept nogil

@cython.locals(holds=bint, _=int, row=Index, first=Index, degree=Index)
cpdef bint propagate(
    short[::1] llrs, const int[::1] starts, const int[::1] columns, const int[::1] shifts,
    Index size, int iterations, short[::1] messages, short[::1] work)

@cython.locals(
    i=Index, place=Index, before=Index, after=Index, column=Index, shift=Index, own=Index,
    message=Index)
cdef void _update_row(
    short[::1] llrs, const int[::1] columns, const int[::1] shifts, Index size, Index first,
    Index degree, short[::1] messages, short[::1] work) noexcept nogil

cdef short _limited(short llr) noexcept nogil

@cython.locals(twice=short)
cdef short _box_sum(short a, short b) noexcept nogil

@cython.locals(negated=short, magnitude=short, near=short, square=short)
cdef short _twice_log_cosh(short x) noexcept nogil

@cython.locals(i=Index, row=Index, entry=Index, column=Index, shift=Index)
cdef bint _core_holds(
    short[::1] llrs, const int[::1] starts, const int[::1] columns, const int[::1] shifts,
    Index size, short[::1] work) noexcept nogil
