cimport cython
from scheduler.solver.core cimport cell as cells, ranking
from scheduler.solver.core.plan cimport Slot
from scheduler.solver.core.ranking cimport Ranking
from scheduler.solver.hybrid cimport powers
from scheduler.solver.hybrid.choices cimport Choices

cdef int _MOST_COUNTED_LAYERS, _WORK_PER_STEP
cdef double _NEAR_CAP, _MAY_RISE, _REACH_GROWTH

cdef class Knapsack:
    cdef Choices choices
    cdef int most_layers, bins, groups
    cdef double reach, bins_per_revenue, work
    cdef cython.p_double revenue, surrogate, key
    cdef int* order

    cdef int* best_order(self, double per_cost, double per_residue) noexcept
    cdef bint widen(self) noexcept
    cdef void clear(self) noexcept

@cython.final
cdef class SlotSearch(Knapsack):
    cdef bint met_cap
    cdef double best_reduced_cost, least_revenue, taken_reduced_cost, entry_cost
    cdef cython.p_double cost, residue, least_room
    cdef cython.p_int layers, newest, choice, earlier, picked

    cdef void run(self, int* order, double per_residue, int bins, double entry_cost) noexcept
    @cython.locals(group=int)
    cdef bint _fill(self, int* order, double per_residue) noexcept
    cdef double _most_added(self, int user) noexcept
    cdef double _most_growth(self, int* order, int start) noexcept
    @cython.locals(
        state=int, index=int, start=int, end=int, first_state=int, target=int, layer=int, copy=int,
        steps=int, lowest=int, after_bins=int, displaces=bint, is_best=bint, met_cap=bint,
    )
    cdef bint _add_user(
        self, int user, int place, int group, double per_residue, double growth_left
    ) noexcept
    @cython.locals(best=int, after_bins=int, layer=int, is_first=bint)
    cdef Slot take_best(self)
