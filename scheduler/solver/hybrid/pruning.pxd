cimport cython
from scheduler.solver.core.plan cimport Allocation, Plan
from scheduler.solver.hybrid cimport lengths
from scheduler.solver.hybrid.programme cimport FrameProgramme

cdef double _MOST_WORK, _UNUSED_LENGTH, _SHORT_IN_SHORTEST_SLOTS, _FEE_PART
cdef int _FEE_ROUNDS, _SHORT_IN_GUARDS

@cython.locals(long_ones=int, index=int)
cdef Allocation allocate(FrameProgramme programme)
cdef _charge_for_guards(FrameProgramme programme, double guard)
@cython.locals(allocation=Allocation)
cdef Allocation fitted(FrameProgramme programme, Allocation rival)
cdef bint _is_solved(FrameProgramme programme) except -1
