cimport cython

@cython.final
cdef class Memory:
    cdef void* newest_block
    cdef double* free
    cdef Py_ssize_t free_words

    cdef double* floats(self, Py_ssize_t count) except NULL
    cdef int* integers(self, Py_ssize_t count) except NULL
