cimport cython
from scheduler.solver cimport planners, spare_time
from scheduler.solver.core cimport admission, cell as cells
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation, Plan
from scheduler.solver.fraction cimport time_split
from scheduler.solver.fraction.time_split cimport Bound
from scheduler.solver.hybrid cimport bound, lengths
from scheduler.solver.hybrid.generation cimport Generation

cdef double _PROVEN, _NEARLY_PROVEN, _LITTLE_LOST, _TIE, _CREDIBLE

@cython.locals(most_layers=int, reliable=bint)
cdef Allocation allocate(Cell whole, bint summed)
cdef double _ideal_bound(Cell cell) except? -1
cdef Allocation _better(Allocation best, Allocation other, Cell cell, bint summed)
cdef Allocation _renumbered(Allocation allocation, Cell cell)
