cimport cython
from scheduler.model.report cimport Report

cdef double _LIGHT_US, _HEAVIER, _LONG_US, _REMEMBERED_S

cpdef (double, double) cost_terms_us(settings) except *

@cython.final
cdef class Dispatcher:
    cdef object _settings
    cdef bytes _connection
    cdef double _per_user_us, _per_pair_us, _last_us, _last_until_s, _other_us, _other_until_s
    cdef readonly object cell
    cdef readonly bint is_long, has_lighter_neighbour

    @cython.locals(users=Py_ssize_t)
    cpdef double cost_us(self, Report report) except -1
    @cython.locals(again=bint)
    cpdef bint keeps(self, Report report, bytes connection, double now_s) except -1
