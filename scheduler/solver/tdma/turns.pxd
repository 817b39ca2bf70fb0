from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Plan

cdef double CUSHION

cdef Plan in_turns(Cell cell, double fraction, double* airtime)
cdef double longest_slot(Cell cell, int user, int row, double harvest_time) noexcept
