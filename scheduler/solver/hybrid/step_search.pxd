cimport cython
from scheduler.solver.core cimport cell as cells
from scheduler.solver.core.plan cimport Slot
from scheduler.solver.hybrid cimport powers, steps
from scheduler.solver.hybrid.choices cimport Choices

cdef int _BINS, _MOST_LAYERS, _MOST_LOADS, _WORK_PER_LAYER

@cython.final
cdef class StepSearch:
    cdef Choices choices
    cdef Slot trial
    cdef int depth, first_best, groups, turn, target
    cdef double work, entry_cost, all_alone, highest, bins_per_cost
    cdef cython.p_double reduced_cost, burden, snr
    cdef cython.p_int layers, group, picked, trial_picked, is_member

    @cython.locals(width=int, layers=int, source=int, state=int, group=int)
    cdef list run(self, int groups, int turn, double entry_cost, double most_work)
    @cython.locals(start=int, user=int, stride=int, choice=int, index=int)
    cdef void _grow(self, int state) noexcept
    @cython.locals(group=int, state=int)
    cdef bint _try(self, int parent, double base) noexcept
    cdef void _keep(self, int state, double reduced_cost) noexcept
    @cython.locals(slot=Slot)
    cdef Slot _slot(self, int state)
