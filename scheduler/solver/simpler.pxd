cimport cython
from libc cimport math
from scheduler.solver cimport planners, spare_time
from scheduler.solver.core cimport admission
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation, Plan
from scheduler.solver.hybrid cimport residue_bound
from scheduler.solver.hybrid.attempt cimport Attempt
from scheduler.solver.hybrid.objective cimport Objective

cdef double PROVEN, _CREDIBLE, _LITTLE_LOST, _GUARDS_LOST, _NEAR_SHARE, _MUCH_LOST, _UNEVEN_BITS, MOST_WORK
cdef int _LUCKY_USERS

@cython.locals(in_doubt=bint, settled=bint, has_tdma=bint)
cdef Allocation at_least_as_good(Allocation best, Attempt first, Objective objective, Cell whole)
cdef int most_layers(Cell cell) except -1
cdef bint all_may_share(Cell cell) except -1
@cython.locals(decides=bint)
cdef bint _needs_decide(Allocation best, Objective objective) except -1
@cython.locals(free=Allocation, plan=Plan)
cdef Allocation _tdma_on_steps(Cell whole, Cell cell, bint summed)
@cython.locals(trusted=bint, proven=bint, uneven=bint, equal=bint)
cdef bint _sharing_may_win(Attempt first, Objective objective) except -1
@cython.locals(excess=double, total=double, highest=double)
cdef double _beyond_equal_powers(Allocation allocation) except? -1
cdef bint may_win(int layers, Allocation best, Objective objective) except -1
cdef Allocation better(Allocation best, Allocation other, Objective objective)
cdef Allocation _renumbered(Allocation allocation, Cell cell)
