from libc cimport math
from scheduler.solver.core cimport cell as cells
from scheduler.solver.hybrid.choices cimport Choices

cdef double most_reduced_cost(Choices choices) noexcept
