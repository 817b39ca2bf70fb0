cimport cython
from libc cimport math
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation, Plan, Slot
from scheduler.solver.hybrid.programme cimport FrameProgramme

cdef double _MOST_WORK, _SLIVER, _OVERDRAFT
cdef int _SHORT_IN_SHORTEST_SLOTS, _SHORT_IN_GUARDS

cdef Allocation allocate(FrameProgramme programme)
cdef Allocation _in_continuous_time(Cell cell, list slots, double* time)
@cython.locals(slot=Slot)
cdef double* _spent(Cell cell, list slots, double* time) except NULL
@cython.locals(slot=Slot)
cdef double _lengthen(
    Cell cell, list slots, double* time, double harvest_time, double spare, double sample
) except? -1

@cython.final
cdef class _Rounding:
    cdef Cell cell
    cdef bint summed
    cdef double work_left

    cdef Allocation best(self, list slots, list times)
    cdef Allocation _fitted(self, list slots)
    @cython.locals(samples=Py_ssize_t, on_air=Py_ssize_t, total=Py_ssize_t, slot=Slot)
    cdef Allocation _in_samples(self, list slots)
