cimport cython
from scheduler.solver.core cimport cell as cells
from scheduler.solver.core.simplex cimport Column
from scheduler.solver.hybrid cimport objective as objectives
from scheduler.solver.hybrid.objective cimport Objective
from scheduler.solver.hybrid.programme cimport FrameProgramme

cdef double _REACHED, _WORK_TO_FINISH, _LEAST_PART_SPENT, _LEAST_STAKE, _BEACON_STAKE, _THRIFT_STAKE
cdef int _MOST_AIMS

cdef FrameProgramme programme_for(Objective objective, double work)

cdef class NeedsProgramme(FrameProgramme):
    cdef int sum_row
    cdef list[Column] aims
    cdef bint resting
    cdef double aim, shortest, longest, part, stake_now
    cdef cython.p_double price, most_price

    @cython.locals(turn=int, proven=bint)
    cdef bint solve(self) except -1
    cdef double result(self) noexcept
    cdef double _beacon(self) noexcept
    cdef bint rests(self) noexcept
    cdef double stake(self) noexcept
    cdef double priced_rates(self) noexcept
    @cython.locals(row=int)
    cdef double result_for(self, double priced_rates) noexcept
    cdef double _need(self, int user) noexcept
    @cython.locals(column=Column)
    cdef _take_aim(self)
    @cython.locals(column=Column)
    cdef Column _free_column(self)
    cdef void _move_aim(self) noexcept
    cdef double _wanted_beacon(self) noexcept
    cdef void _keep_within_limits(self) noexcept
    cdef double _supply(self, double shortest, double longest, double part) noexcept
    cdef double _priced_energy(self, double beacon) noexcept
    cdef double _priced_demands(self) noexcept
    cdef double _stake(self) noexcept
