cimport cython
from libc.stdint cimport int64_t
from scheduler.solver.core cimport cell as cells
from scheduler.solver.core.cell cimport Cell

@cython.final
cdef class Slot:
    cdef double share
    cdef int64_t samples
    cdef int size
    cdef int* order
    cdef cython.p_double snr, load

@cython.final
cdef class Plan:
    cdef Cell cell
    cdef str method
    cdef list[Slot] slots
    cdef double fraction, harvest_time
    cdef int64_t harvest_samples
    cdef double* snr_limit
    cdef int roomiest

    cdef double beacon(self) noexcept
    @cython.locals(slot=Slot)
    cdef Slot add(self, double share, int* order, int size)
    cdef Slot add_silence(self, double share)
    cdef Slot add_copy(self, Slot slot, double share)

@cython.final
cdef class Allocation:
    cdef Plan plan
    cdef double bound_bps_hz, min_rate, sum_rate, weighted_sum
    cdef double* rate
    cdef bint meets_demands

    cdef list fairness(self, int users)

@cython.locals(slot=Slot)
cdef double* spent_in(Cell cell, list slots, double* time) except NULL
