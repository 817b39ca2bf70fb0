cimport cython
from scheduler.solver.core.cell cimport Cell

@cython.final
cdef class Ranking:
    cdef Cell cell
    cdef double* key
    cdef int* order

    cdef int* strongest_first(self, double* snr) noexcept
    cdef int* per_weight(self, double* figure) noexcept

cdef int* sort_users(int* users, int count, double* key, double* tie_key) noexcept
cdef bint _before(int user, int other, double* key, double* tie_key) noexcept
