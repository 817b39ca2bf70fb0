cimport cython
from scheduler.solver cimport hybrid_planner, spare_time
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation, Plan

cdef dict _BY_NAME
cdef int MAX_EXHAUSTIVE_USERS

cdef Allocation allocate(Cell cell)
@cython.locals(summed=bint)
cdef Allocation _planned(Cell cell)
@cython.locals(rests=bint, nobody=Cell, plan=Plan)
cdef Allocation _harvest_only(Cell cell)
