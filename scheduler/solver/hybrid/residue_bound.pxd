from libc cimport math
from scheduler.solver.core cimport cell as cells
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.hybrid.choices cimport Choices

cdef double _NO_RESIDUE

cdef double most_in_time_sharing(Cell cell) noexcept
cdef double _least_residual(Cell cell) noexcept
cdef double most_reduced_cost(Choices choices) noexcept
