cimport cython
from libc cimport math
from scheduler.solver cimport planners, spare_time
from scheduler.solver.core cimport admission, cell as cells
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation, Plan
from scheduler.solver.fraction cimport time_split
from scheduler.solver.fraction.time_split cimport Bound
from scheduler.solver.hybrid cimport attempt, residue_bound
from scheduler.solver.hybrid.attempt cimport Attempt

cdef double _PROVEN, _ENOUGH_ON_STEPS, _CREDIBLE, _LITTLE_LOST, _GUARDS_LOST, _UNEVEN_BITS, _MOST_WORK
cdef int _LUCKY_USERS, _MOST_LOWER_LIMIT, _MOST_USERS

@cython.locals(most_layers=int, all_may_share=bint, settled=bint, again=Allocation, has_tdma=bint)
cdef Allocation allocate(Cell whole, bint summed)
@cython.locals(first=Attempt, last=Attempt, layers=int, limit=int, enough=double)
cdef Attempt _best_within(Cell cell, bint summed, int most_layers)
@cython.locals(free=Allocation, plan=Plan)
cdef Allocation _tdma_on_steps(Cell whole, Cell cell, bint summed)
cdef double _value(Allocation allocation, bint summed) noexcept
@cython.locals(most=int)
cdef int _layers(Allocation allocation) except -1
@cython.locals(trusted=bint, proven=bint, uneven=bint)
cdef bint _sharing_may_win(Attempt first, Cell cell, bint summed) except -1
@cython.locals(excess=double, total=double, highest=double)
cdef double _beyond_equal_powers(Allocation allocation) except? -1
cdef bint _may_win(int layers, Allocation best, Cell cell, bint summed) except -1
cdef double _ideal_bound(Cell cell) except? -1
cdef Allocation _better(Allocation best, Allocation other, Cell cell, bint summed)
cdef Allocation _renumbered(Allocation allocation, Cell cell)
