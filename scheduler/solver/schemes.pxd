cimport cython
from scheduler.solver cimport silence
from scheduler.solver.core cimport admission
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation

cdef dict _BY_NAME
cdef int MAX_EXHAUSTIVE_USERS

@cython.locals(summed=bint)
cdef Allocation allocate(Cell cell)
@cython.locals(allocation=Allocation)
cdef Allocation _served(planner, Cell cell, bint summed)
cdef bint _clearly_better(Allocation allocation, Allocation other, bint summed, int users) except -1
