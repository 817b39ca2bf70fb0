from scheduler.solver.core.cell cimport Cell

cdef double _CUSHION

cdef double longest_slot(Cell cell, int user, int rung, double harvest_time) noexcept
cdef double allocate(Cell cell) noexcept
cdef double _time_per_rate(Cell cell, int user) noexcept
cdef double _best_fraction(Cell cell) noexcept
cdef (double, int, double) _common_rate(Cell cell, double fraction) noexcept
cdef int _highest(Cell cell) noexcept
cdef void _fill(Cell cell, double rate, double fraction) noexcept
