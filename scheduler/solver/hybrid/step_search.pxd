cimport cython
from scheduler.solver.core cimport cell as cells
from scheduler.solver.core.plan cimport Slot
from scheduler.solver.hybrid cimport powers, steps
from scheduler.solver.hybrid.choices cimport Choices

cdef int _MOST_BINS, _LEAST_BINS, _BINS_BY_USERS, _MOST_LAYERS, _MOST_LOADS, _WORK_PER_LAYER

@cython.final
cdef class StepSearch:
    cdef Choices choices
    cdef Slot trial
    cdef int bins, depth, first_best, groups, turn, target
    cdef double work, entry_cost, highest, bins_per_cost, level, base, growth, room
    cdef cython.p_double reduced_cost, burden, snr, gain, first_snr, best_gain
    cdef cython.p_int layers, group, picked, trial_picked

    @cython.locals(width=int, layers=int, source=int, state=int, first=int, group=int)
    cdef list run(self, int groups, int turn, double entry_cost, double most_work)
    @cython.locals(user=int, place=int, index=int, total=double, most=double)
    cdef void _grow(self, int state) noexcept
    @cython.locals(start=int, stride=int, each=int, index=int)
    cdef void _find_gains(self, int user) noexcept
    @cython.locals(within=int)
    cdef int _bin(self, int group, double reduced_cost) noexcept
    @cython.locals(group=int, state=int, best=int, may_stay=bint)
    cdef bint _try(self, int parent, int first) noexcept
    cdef void _keep(self, int state, double reduced_cost) noexcept
    @cython.locals(slot=Slot)
    cdef Slot _slot(self, int state)
