cimport cython
from scheduler.solver.core cimport cell as cells
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.ranking cimport Ranking

cdef double bound(Cell cell, double* snr) except -1

@cython.final
cdef class Hull:
    cdef int segments
    cdef cython.p_int order, end
    cdef double* load_nats

cdef Hull fairest(Cell cell, double* snr)
