cimport cython
from scheduler.solver cimport hybrid_planner, spare_time
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation

cdef dict _BY_NAME
cdef int MAX_EXHAUSTIVE_USERS

@cython.locals(summed=bint)
cdef Allocation allocate(Cell cell)
