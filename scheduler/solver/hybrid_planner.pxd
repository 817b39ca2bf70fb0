cimport cython
from scheduler.solver cimport simpler
from scheduler.solver.core cimport admission, cell as cells
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation
from scheduler.solver.fraction cimport time_split
from scheduler.solver.fraction.time_split cimport Bound
from scheduler.solver.hybrid cimport attempt, objective as objectives, padding, pruning
from scheduler.solver.hybrid.objective cimport Objective
from scheduler.solver.hybrid.attempt cimport Attempt
from scheduler.solver.ideal_needs cimport IdealNeeds

cdef double _ENOUGH_ON_STEPS, _CUT
cdef int _MOST_LOWER_LIMIT, _MOST_USERS

@cython.locals(objective=Objective)
cdef Allocation allocate(Cell whole, bint summed)
@cython.locals(cut=Objective)
cdef Allocation _with_guarantees_cut(Allocation best, Objective objective, Cell whole)
@cython.locals(is_lossless=bint)
cdef bint _is_ideal(Cell cell) except -1
@cython.locals(ideal=IdealNeeds)
cdef Allocation _in_closed_form(Objective objective)
@cython.locals(part=double, roomy=Objective)
cdef Allocation _with_time_held_back(Allocation best, Objective objective, double unrounded)
cdef Allocation _for_needs_alone(Allocation best, Objective objective, bint with_demands)
cdef bint _fits_in_turns(Cell cell) except -1
@cython.locals(best=Allocation, equal=Objective, may_fit=bint, again=Allocation, seated=Objective)
cdef Allocation _best(Objective objective, Cell whole)
@cython.locals(first=Attempt, last=Attempt, layers=int, limit=int, enough=double)
cdef Attempt _best_within(Objective objective, int most_layers)
@cython.locals(most=int)
cdef int _layers(Allocation allocation) except -1
cdef double _ideal_bound(Cell cell) except? -1
