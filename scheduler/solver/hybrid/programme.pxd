cimport cython
from scheduler.solver.core cimport cell as cells
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Slot
from scheduler.solver.core.simplex cimport Column, Simplex
from scheduler.solver.core.timing cimport Timing
from scheduler.solver.hybrid.objective cimport Objective

cdef double _LEAST_ENERGY_PRICE

cdef class FrameProgramme:
    cdef Cell cell
    cdef Timing timing
    cdef Objective objective
    cdef bint summed, serves_all
    cdef int energy_row, rate_row, kept_columns
    cdef int* served
    cdef cython.p_double spent, carried
    cdef Simplex simplex
    cdef double to_beat, least_sum, least_airtime, least_beacon, most_beacon
    cdef Column minimum
    cdef list[Slot] slots
    cdef list[Column] columns

    cdef add(self, Slot slot)
    cdef double _objective(self, Slot slot) noexcept
    cdef charge(self, int index, double fee)
    cdef take_out(self, int index)
    cdef put_back(self, int index, Slot slot, Column column)
    @cython.locals(slots=list, columns=list, column=Column, place=int)
    cdef keep_used(self)
    cdef leave_out_unserved(self)
    cdef bint set_limits(self, double least_time) except -1
    cdef double _surely_carried(self, int user, double load, double least_time) noexcept
    cdef void limit_beacon(self, double shortest, double longest, double part) noexcept
    cdef bint solve(self) except -1
    cdef bint rests(self) noexcept
    cdef double priced_rates(self) noexcept
    cdef double result_for(self, double priced_rates) noexcept
    cdef double stake(self) noexcept
    cdef double reduced_cost(self, Slot slot) noexcept
    cdef double result(self) noexcept
    cdef double time_on_air(self) noexcept
    cdef double rate_price(self, int user) noexcept
    cdef double energy_price(self, int user) noexcept
    cdef double thrifty_price(self, int user) noexcept
    cdef double time_price(self) noexcept
