cimport cython
from libc cimport math
from scheduler.solver cimport planners, spare_time
from scheduler.solver.core cimport admission, cell as cells
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation, Plan
from scheduler.solver.fraction cimport time_split
from scheduler.solver.fraction.time_split cimport Bound
from scheduler.solver.hybrid cimport attempt, objective as objectives, padding, pruning, residue_bound
from scheduler.solver.hybrid.objective cimport Objective
from scheduler.solver.hybrid.attempt cimport Attempt
from scheduler.solver.ideal_needs cimport IdealNeeds

cdef double _PROVEN, _ENOUGH_ON_STEPS, _CREDIBLE, _LITTLE_LOST, _GUARDS_LOST, _CUT, _MUCH_LOST, _NEAR_SHARE, _UNEVEN_BITS, _MOST_WORK
cdef int _LUCKY_USERS, _MOST_LOWER_LIMIT, _MOST_USERS

@cython.locals(objective=Objective)
cdef Allocation allocate(Cell whole, bint summed)
@cython.locals(cut=Objective)
cdef Allocation _with_guarantees_cut(Allocation best, Objective objective, Cell whole)
cdef int _most_layers(Cell cell) except -1
cdef bint _all_may_share(Cell cell) except -1
@cython.locals(is_lossless=bint)
cdef bint _is_ideal(Cell cell) except -1
@cython.locals(ideal=IdealNeeds)
cdef Allocation _in_closed_form(Objective objective)
@cython.locals(part=double, roomy=Objective)
cdef Allocation _with_time_held_back(Allocation best, Objective objective, double unrounded)
cdef Allocation _for_needs_alone(Allocation best, Objective objective, bint with_demands)
cdef bint _fits_in_turns(Cell cell) except -1
@cython.locals(decides=bint)
cdef bint _needs_decide(Allocation best, Objective objective) except -1
@cython.locals(best=Allocation, equal=Objective, in_doubt=bint, may_fit=bint, settled=bint, again=Allocation, has_tdma=bint, seated=Objective)
cdef Allocation _best(Objective objective, Cell whole)
@cython.locals(first=Attempt, last=Attempt, layers=int, limit=int, enough=double)
cdef Attempt _best_within(Objective objective, int most_layers)
@cython.locals(free=Allocation, plan=Plan)
cdef Allocation _tdma_on_steps(Cell whole, Cell cell, bint summed)
@cython.locals(most=int)
cdef int _layers(Allocation allocation) except -1
@cython.locals(trusted=bint, proven=bint, uneven=bint, equal=bint)
cdef bint _sharing_may_win(Attempt first, Objective objective) except -1
@cython.locals(excess=double, total=double, highest=double)
cdef double _beyond_equal_powers(Allocation allocation) except? -1
cdef bint _may_win(int layers, Allocation best, Objective objective) except -1
cdef double _ideal_bound(Cell cell) except? -1
cdef Allocation _better(Allocation best, Allocation other, Objective objective)
cdef Allocation _renumbered(Allocation allocation, Cell cell)
