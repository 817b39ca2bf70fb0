from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Plan
from scheduler.solver.tdma cimport turns

cdef Plan plan_slots(Cell cell)
cdef double _time_per_rate(Cell cell, int* row, int user) noexcept
cdef double _best_fraction(Cell cell, int* row) noexcept
cdef (double, int, double) _common_rate(Cell cell, int* row, double fraction) noexcept
cdef Plan _filled(Cell cell, int* row, double rate, double fraction)
