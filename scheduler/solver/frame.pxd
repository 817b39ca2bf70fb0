cimport cython
from scheduler.report cimport Report
from scheduler.solver cimport cell as cells
from scheduler.solver cimport plan as plans
from scheduler.solver cimport schemes, time_split
from scheduler.solver.cell cimport Cell

cpdef dict schedule_message(Report report)
cdef Report _rest_worth_trying(Report report)
cdef Report _under(Report report, str scheme)
cdef dict _filled_frame(Report report)
cpdef Cell load_cell(Report report)
cdef list _fairness(Report report, dict fields)
cdef dict _harvest_only(Report report)
