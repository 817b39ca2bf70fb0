cimport cython
from libc cimport math
from libc.stdint cimport int64_t
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation, Plan, Slot
from scheduler.solver.hybrid.programme cimport FrameProgramme

cdef double _SLIVER, _OVERDRAFT

cdef Allocation in_continuous_time(FrameProgramme programme)
@cython.locals(slot=Slot)
cdef double* spent_in(Cell cell, list slots, double* time) except NULL
@cython.locals(slot=Slot)
cdef double _lengthen(
    Cell cell, list slots, double* time, double harvest_time, double spare, double sample
) except? -1
@cython.locals(samples=int64_t, on_air=int64_t, total=int64_t, slot=Slot)
cdef Allocation in_whole_samples(FrameProgramme programme)
