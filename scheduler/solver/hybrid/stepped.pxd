cimport cython
from scheduler.solver.core cimport admission
from scheduler.solver.core.plan cimport Slot
from scheduler.solver.hybrid cimport needs, powers, steps
from scheduler.solver.hybrid.choices cimport Choices
from scheduler.solver.hybrid.generation cimport Generation
from scheduler.solver.hybrid.programme cimport FrameProgramme
from scheduler.solver.hybrid.step_search cimport StepSearch

cdef double _OPTIMALITY_GAP, _WIDE_SEARCH_GAP, _NO_WIDE_SEARCH, _GOLDEN, _MOST_WORK
cdef int _FEW_USERS, _USERS_IN_A_PART, _SHANNON_POWERS, _MOST_ROUNDS

@cython.final
cdef class SteppedGeneration:
    cdef Generation free
    cdef FrameProgramme programme
    cdef Choices choices
    cdef StepSearch search
    cdef int groups
    cdef double gap

    cdef _leave_energy_for_guards(self)
    @cython.locals(size=int)
    cdef _add_rounded(self, Slot slot, int* picked)
    @cython.locals(groups=int, turn=int)
    cdef bint run(self, double enough) except -1
    @cython.locals(parts=int, part=int, user=int)
    cdef bint _add_better_slots(self, int groups, int turn) except -1
    cdef double work_done(self) noexcept
