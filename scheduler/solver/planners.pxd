cimport cython
from scheduler.solver.core cimport admission, one_power, rounding
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation, Plan
from scheduler.solver.core.ranking cimport Ranking
from scheduler.solver.fraction cimport levelling, peaks, time_split
from scheduler.solver.fraction.levelling cimport LevelledRate
from scheduler.solver.orders cimport direct, exhaustive, greedy, local_search
from scheduler.solver.tdma cimport equal_rate, equal_rate_mcs, sum_rate

cpdef Allocation fixed(Cell cell, bint summed)
cpdef Allocation shared(Cell cell, bint summed)
cpdef Allocation tdma(Cell cell, bint summed)
cdef bint has_slot_for_each(Cell cell) except -1
cdef Allocation _fixed_at(Cell cell, double fraction)
cdef Allocation _levelled(Cell cell)
@cython.locals(plan=Plan)
cdef Allocation _shared_at(Cell cell, double fraction, double* snr, bint levelled)
cdef Allocation _finish(Plan plan, bint serve_all)
cdef Allocation _fairer(Allocation best, Allocation other)
