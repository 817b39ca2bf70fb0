cimport cython
from libc cimport math
from scheduler.solver.core cimport cell as cells
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation, Plan, Slot

cdef double _ROUNDING

@cython.locals(layers=int, lowered=Allocation)
cdef Allocation without_padding(Allocation allocation, Cell cell)
cdef double* _copy(Cell cell, double* values, int size) except NULL
cdef void _lower(Cell cell, Slot slot, int place, double load) noexcept
cdef double _sinr_for(Cell cell, int user, double load) noexcept
