cimport cython
from libc cimport math

cdef double UNLIMITED, BITS_PER_NAT, _LEAST_ENERGY
cdef list _spare_cells

# These sizes are MAX_USERS and MAX_ROWS; __init__ fails if they differ.
ctypedef int[256] Users
ctypedef double[256] PerUser
ctypedef double[64] PerRung

@cython.final
cdef class Cell:
    cdef readonly object settings, ladder
    cdef readonly int count, rungs
    cdef readonly long long frame_samples
    cdef readonly bint plain, linear, drained, shannon
    cdef readonly double beacon_w, noise_w, usable, shortest, longest
    cdef readonly Users position, by_strength, by_need
    cdef readonly PerUser weight, airtime
    cdef Users rung, order
    cdef PerUser watts_per_snr, harvest, stored, circuit, cap, margin, residual
    cdef PerUser snr, rate, best_airtime, load, scratch
    cdef PerRung threshold, efficiency

    cdef configure(self, settings)
    cdef clear(self)
    cdef reserve_guards(self, int slots)
    cdef admit(self, int position, double gain, double uplink_gain, double weight)
    cdef _read_hardware(self, int user, double gain)
    cdef void _classify(self, int user) noexcept
    cdef void keep_audible(self, double airtime, double harvest_time) noexcept
    cdef void _move(self, int source, int target) noexcept
    cdef double energy(self, int user, double harvest_time) noexcept
    cdef double snr_for(self, int user, double airtime, double harvest_time) noexcept
    cdef double fraction_at(self, int user, double snr) noexcept
    cdef void transmit_for(self, double fraction) noexcept
    cdef int rung_for(self, int user, double sinr) noexcept
    cdef double carried(self, int user, double sinr) noexcept
    cdef void rank_by_strength(self) noexcept
    cdef bint _yields(self, int user, int other) noexcept
    cdef void rank_by_need(self) noexcept

cdef void sort_users(int* users, double* key, int count) noexcept
@cython.locals(cell=Cell)
cdef Cell borrow_cell(settings)
cpdef return_cell(Cell cell)
