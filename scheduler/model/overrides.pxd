cimport cython

cdef object _OTHER
cdef tuple _last

@cython.locals(last_changes=dict, last_users=Py_ssize_t)
cdef overridden(base, dict changes, Py_ssize_t users)
cdef _copy(value)
cdef bint _same(value, copy) except -1
