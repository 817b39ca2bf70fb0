cimport cython
from scheduler.solver.core cimport decoding
from scheduler.solver.orders cimport direct, greedy, lossy
from scheduler.solver.fraction cimport levelling, time_split
from scheduler.solver.tdma cimport equal_rate as tdma_equal, equal_rate_mcs as tdma_mcs, sum_rate as tdma_sum
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Plan

cdef list candidates(Cell cell, str scheme)
cdef list _sum_rate_plans(Cell cell, bint shared)
cdef list _equal_shared_plans(Cell cell)
cdef Plan _fixed_plan(Cell cell, double fraction)
@cython.locals(plan=Plan)
cdef list _shared_plans(Cell cell, double fraction, bint levelled)
cdef bint _slot_for_each(Cell cell) except -1
@cython.locals(user=int)
cdef list _tdma_plans(Cell cell, bint equal)
cdef int _half(Cell cell) except -1
cdef Plan _in_samples(Cell cell, Plan plan, bint serve_all)
