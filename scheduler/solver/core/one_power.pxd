cimport cython
from scheduler.solver.core cimport polymatroid
from scheduler.solver.core.decoding cimport Receiver
from scheduler.solver.core.plan cimport Allocation, Plan, Slot

@cython.locals(slot=Slot)
cdef Allocation allocate(Plan plan)
