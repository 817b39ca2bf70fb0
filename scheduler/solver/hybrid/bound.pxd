cimport cython
from scheduler.solver.core cimport cell as cells
from scheduler.solver.hybrid cimport cap_bound, residue_bound
from scheduler.solver.hybrid.choices cimport Choices
from scheduler.solver.hybrid.generation cimport Generation
from scheduler.solver.hybrid.programme cimport FrameProgramme
from scheduler.solver.hybrid.slot_search cimport Knapsack

cdef int _BINS_PER_USER, _MOST_BINS, _SHANNON_LOADS
cdef double _MOST_STEPS, _MOST_STEPS_TO_REFINE, _WORK_PER_STEP, _CAPPED_SPAN, _ROUNDING, _CLOSE_ENOUGH

@cython.final
cdef class _RelaxedSearch(Knapsack):
    cdef double most_revenue
    cdef double most_reduced_cost(self, double usual_revenue, tuple shares) except -1
    cdef double _least_cost(self, double* per_cost, double* least, int points, int each) noexcept
    cdef void _keep_least(self, double* least, int start) noexcept
    @cython.locals(within=bint, group=int)
    cdef bint _fill(self, double per_cost, double per_residue) noexcept
    @cython.locals(within=bint, state=int, index=int, target=int, first_state=int, lag=int)
    cdef bint _add_user(
        self, int user, int group, double price, double per_cost, double per_residue
    ) noexcept

@cython.locals(affordable=int)
cdef double priced_rates(Generation generation) except? -1
cdef double _at_markup(
    FrameProgramme programme, _RelaxedSearch search, double markup, tuple shares
) except? -1
cdef double _highest_revenue(FrameProgramme programme) except -1
