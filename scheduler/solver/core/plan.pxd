cimport cython
from scheduler.solver.core cimport decoding, polymatroid
from scheduler.solver.core.cell cimport Cell

@cython.final
cdef class Plan:
    cdef public double fraction
    cdef public list shares, orders, limit, samples
    cdef public str method
    cdef public int roomiest
    cdef public long long harvest_samples

cdef dict carry_out(Cell cell, Plan plan, int users)
@cython.locals(user=int, order=list)
cdef _set_powers(Cell cell, Plan plan, double harvest_time)
@cython.locals(order=list)
cdef dict _run_slot(Cell cell, Plan plan, int index)
