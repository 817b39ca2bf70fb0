cimport cython
from libc cimport math
from libc.stdint cimport int64_t
from scheduler.solver.core cimport plan as plans
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation, Plan, Slot
from scheduler.solver.hybrid.programme cimport FrameProgramme

cdef double _SLIVER, _OVERDRAFT, _LESS_ROUNDING, _BRIEF_SILENCE

cdef Allocation in_continuous_time(FrameProgramme programme)
cdef double _longest_fraction(FrameProgramme programme, double* spent, double on_air) noexcept
cdef double _paying_beacon(FrameProgramme programme, double* spent, double part) noexcept
@cython.locals(spare=int64_t, beacon=int64_t)
cdef int64_t _silent_samples(FrameProgramme programme, double* spent, int64_t on_air) except? -1
@cython.locals(slot=Slot)
cdef double _lengthen(
    Cell cell, list slots, double* time, double harvest_time, double spare, double sample
) except? -1
@cython.locals(samples=int64_t, on_air=int64_t, total=int64_t, silent=int64_t, slots=list, slot=Slot)
cdef Allocation in_whole_samples(FrameProgramme programme)
