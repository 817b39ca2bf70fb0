cimport cython
from libc cimport math
from scheduler.solver.core cimport cell as cells, ranking
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Slot
from scheduler.solver.core.ranking cimport Ranking
from scheduler.solver.hybrid cimport needs, powers, residue_bound
from scheduler.solver.hybrid.choices cimport Choices
from scheduler.solver.hybrid.programme cimport FrameProgramme
from scheduler.solver.hybrid.slot_search cimport SlotSearch

cdef double _OPTIMALITY_GAP, _CROWDED_GAP, _MOST_GAP, _NO_GAIN, _GOLDEN, _MOST_WORK, _USUAL_COST_SHARE
cdef double _MOST_FIRST_LOAD, _SPARE_POWER
cdef int _SLOTS_PER_ROUND, _SHANNON_LOADS, _MOST_ROUNDS
cdef int _COARSE_BINS, _BINS, _FEW_USERS, _MOST_STATES

@cython.final
cdef class Generation:
    cdef Cell cell
    cdef FrameProgramme programme
    cdef Choices choices
    cdef SlotSearch search
    cdef int* other
    cdef double gap
    cdef int bins, rounds
    cdef bint has_residue, has_caps, thorough

    cdef bint run(self, bint thorough) except -1
    cdef bint met_cap(self) noexcept
    cdef double work_done(self) noexcept
    @cython.locals(snr=double)
    cdef _add_first_slots(self)
    cdef _add_alone(self, int user, double load, double snr)
    @cython.locals(added=bint, share=double)
    cdef bint _add_better_slots(self, double shift) except -1
    @cython.locals(before=int)
    cdef bint _try_other_orders(self, int* order, double per_residue, double entry_cost) except -1
    cdef bint _add_from(self, int* order, double per_residue, int bins, double entry_cost) except -1
    @cython.locals(newest=Slot)
    cdef _add_for_the_others(self, int* order, double per_residue, double entry_cost)
