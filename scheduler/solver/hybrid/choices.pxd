cimport cython
from libc cimport math
from scheduler.solver.core cimport cell as cells
from scheduler.solver.core.cell cimport Cell

cdef double _CUSHION

@cython.final
cdef class Choices:
    cdef Cell cell
    cdef int width
    cdef bint on_steps
    cdef int* count
    cdef cython.p_double load, sinr, net_sinr, revenue, rate_price, energy_price, reduced_cost_alone, most_snr, trial_snr
    cdef double* useful_load

    cdef void set_prices(self, int user, double rate_price, double energy_price, double shift) noexcept
    cdef void set_prices_on_steps(
        self, int user, double rate_price, double energy_price, double shift
    ) noexcept
    cdef double revenue_of(self, int user, double load) noexcept
    cdef void set_load(self, int user, int choice, int row, double shannon_load) noexcept
    cdef double _best_shannon_load(self, int user) noexcept
    cdef int pick(self, int user, double load) noexcept
    cdef int top(self, int user) noexcept
    cdef double usual_revenue(self, double time_price) noexcept
