cimport cython
from libc cimport math

@cython.final
cdef class Timing:
    cdef object settings
    cdef bint rest
    cdef double pilot_harvest, usable, shortest, longest, briefest
    cdef Py_ssize_t frame_samples, free_samples, guard_samples, min_slot_samples
    cdef Py_ssize_t least_harvest_samples, most_harvest_samples

    cdef _count_samples(self, int slots)
    cdef Timing for_slots(self, int slots)
    cdef Py_ssize_t most_slots(self) except? -1
    cdef Py_ssize_t pinned_samples(self) except -1
    cdef Py_ssize_t needed_harvest_samples(self) noexcept
