cimport cython
from scheduler.model.report cimport Report
from scheduler.solver.core cimport cell as cells
from scheduler.solver.core cimport plan as plans
from scheduler.solver cimport schemes
from scheduler.solver.fraction cimport time_split
from scheduler.solver.core.cell cimport Cell

cpdef dict schedule_message(Report report)
cdef Report _rest_worth_trying(Report report)
cdef Report _in_fixed_order(Report report)
cdef bint _clearly_better(Report report, dict fields, dict other) except -1
cdef dict _quiet_frame(Report report, Report rest)
cdef dict _filled_frame(Report report)
cpdef Cell load_cell(Report report)
cdef list _fairness(Report report, dict fields)
cdef dict _harvest_only(Report report)
