from scheduler.solver.core.cell cimport Cell

cdef void decode(Cell cell, int* order, int size) noexcept
cdef bint _decode_once(Cell cell, int* order, int size) noexcept
cdef decode_list(Cell cell, list order)
cdef list fixed_order(Cell cell)
cpdef list column(Cell cell, list order, double unit)
