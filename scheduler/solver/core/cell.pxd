cimport cython
from libc cimport math
from scheduler.solver.core.arrays cimport Memory
from scheduler.solver.core.timing cimport Timing

cdef double UNLIMITED, BITS_PER_NAT, ON_STEP, MET, OVER_NEED
cdef int _FEW_STEPS

@cython.final
cdef class Cell:
    cdef object settings
    cdef Timing timing
    cdef Memory memory
    cdef int count, rows, rows_per_user
    cdef double noise_w, ideal_w_per_gain, charge
    cdef bint linear, has_circuits, has_floors, has_needs, polymatroid
    cdef int* position
    cdef cython.p_double weight, watts_per_snr, harvest, stored, circuit, cap, margin, residual
    cdef cython.p_double demand, guaranteed, floor, step, row_sinr, row_load

    cdef double* per_user(self) except NULL
    cdef double energy(self, int user, double harvest_time) noexcept
    cdef double snr_for(self, int user, double airtime, double harvest_time) noexcept
    cdef double* fill_snr(self, double fraction, double* snr) noexcept
    cdef double fraction_at(self, int user, double snr) noexcept
    cdef double snr_at_most(self, int user, double snr) noexcept
    cdef double snr_at_least(self, int user, double snr, double start) noexcept
    cdef double highest_snr(self, int user) noexcept
    cdef double highest_load(self, int user) noexcept
    cdef double full_need(self, int user) noexcept
    cdef double useful_load(self, int user) noexcept
    cdef double resting_beacon(self) noexcept
    cdef int first_row(self, int user) noexcept
    cdef int least_row(self, int user, double load) noexcept
    cdef int row_for(self, int user, double sinr) noexcept
    cdef double load_for(self, int user, double sinr) noexcept

cdef double nats_for(double sinr) noexcept
