cimport cython
from scheduler.model.report cimport Report
from scheduler.solver cimport schemes
from scheduler.solver.core cimport admission
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation, Plan, Slot

@cython.locals(slot=Slot)
cpdef dict schedule_message(Report report)
cdef Allocation harvest_only(Cell cell)
cdef list _powers_w(Plan plan, int users)
cdef dict _slot_message(Cell cell, Slot slot)
cdef list _slot_powers_w(Cell cell, Slot slot)
