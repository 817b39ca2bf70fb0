cimport cython
from libc.stdint cimport int64_t
from scheduler.model.report cimport Report
from scheduler.solver cimport schemes
from scheduler.solver.core cimport admission
from scheduler.solver.core.plan cimport Allocation, Plan
from scheduler.solver.writer cimport Writer

cpdef schedule_for(Report report)
@cython.locals(user=int)
cdef Allocation write_schedule(Report report, Writer writer)
cdef double* _mean_powers_w(Plan plan, int users) except NULL
@cython.locals(has_powers=bint, size=int, end=int64_t)
cdef _write_slots(Plan plan, Writer writer)
