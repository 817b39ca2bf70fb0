cimport cython
from libc cimport math
from scheduler.model cimport overrides

cdef double _MIN_GAIN_DB, _MIN_GAIN

cdef class Report:
    cdef readonly list users, gain, uplink_gain, weight, demand, guaranteed
    cdef readonly double charge_fraction
    cdef readonly object settings, cell, frame

@cython.locals(report=Report)
cpdef Report read_report(message, settings)
cdef list _read_rates(message, str key, Py_ssize_t count, for_nil, most)
cpdef read_cell(value)
cpdef read_frame(value)
cdef list _read_gains(message, str db_key, str linear_key, Py_ssize_t count)
cpdef double read_gain(str key, index, entry, bint in_db) except -1
cdef list _read_users(value, Py_ssize_t count)
cdef _read_user(Py_ssize_t index, user)
