cimport cython
from libc cimport math
from libc.stdint cimport int64_t

@cython.final
cdef class Timing:
    cdef bint rest
    cdef double pilot_harvest, pinned, usable, shortest, longest, briefest
    # Products of these pass 2^31, which is all that a long holds on 32-bit ARM.
    cdef int64_t frame_samples, free_samples, guard_samples, min_slot_samples
    cdef int64_t least_harvest_samples, most_harvest_samples, pinned_samples

    cdef _count_samples(self, settings)
    cdef void _set_range(self, int slots) noexcept
    @cython.locals(other=Timing)
    cdef Timing for_slots(self, int slots)
    cdef int64_t most_slots(self) except? -1
    cdef int64_t affordable_slots(self) except? -1
    cdef int64_t _slots_beside(self, int64_t harvest_samples) except? -1
    cdef int64_t needed_harvest_samples(self) noexcept
