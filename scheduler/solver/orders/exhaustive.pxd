from scheduler.solver.core cimport polymatroid
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.decoding cimport Receiver
from scheduler.solver.core.plan cimport Plan
from scheduler.solver.orders cimport greedy

cdef Plan plan_slots(Cell cell, double fraction, double* snr, bint leave_out)
