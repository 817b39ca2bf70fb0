from scheduler.solver.core.cell cimport Cell

cdef int FEW_USERS
cdef double _GRID_GROWTH, _AMPLE_SNR, _FAINT_SNR, _NO_SNR, _ASIDE

cdef list landmarks(Cell cell, bint summed)
cdef list _grid(Cell cell)
cdef list _corners(Cell cell, bint summed)
cdef list _overtakings(Cell cell, int user, int other)
cdef list _fade_out(Cell cell, int user)
