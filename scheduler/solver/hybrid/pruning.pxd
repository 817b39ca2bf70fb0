cimport cython
from scheduler.solver.core.plan cimport Allocation, Plan, Slot
from scheduler.solver.hybrid cimport lengths, needs
from scheduler.solver.hybrid.objective cimport Objective
from scheduler.solver.hybrid.programme cimport FrameProgramme

cdef double _MOST_WORK, _UNUSED_LENGTH, _SHORT_IN_SHORTEST_SLOTS, _FEE_PART, _SHORT_ENOUGH
cdef int _FEE_ROUNDS, _MOST_ADDITIONS, _SHORT_IN_GUARDS

cdef Allocation allocate(FrameProgramme programme)
@cython.locals(long_ones=int, index=int)
cdef Allocation _with_fewer(FrameProgramme programme, double short_time)
@cython.locals(index=int, dearest=int)
cdef Allocation _with_more(FrameProgramme programme, Allocation best, list found, double guard)
cdef _charge_for_guards(FrameProgramme programme, double guard)
@cython.locals(slot=Slot, is_solved=bint)
cdef Allocation with_slots(Objective objective, list slots)
@cython.locals(allocation=Allocation)
cdef Allocation fitted(FrameProgramme programme, Allocation rival)
cdef bint _is_solved(FrameProgramme programme, double to_beat) except -1
