cimport cython
from scheduler.solver cimport silence
from scheduler.solver.core cimport admission
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation

cdef Allocation allocate(planner, Cell cell, bint summed)
@cython.locals(allocation=Allocation)
cdef Allocation _served(planner, Cell cell, bint summed)
cdef bint _clearly_better(Allocation allocation, Allocation other, bint summed, int users) except -1
