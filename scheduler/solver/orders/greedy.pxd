cimport cython
from scheduler.solver.core cimport decoding, polymatroid, programme
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Plan

cdef double _REACHED

cpdef Plan plan_slots(Cell cell, double fraction, int max_iterations, bint by_price, list steps)
cdef Plan plan_from_all_orders(Cell cell, double fraction)
cdef list next_order(Cell cell, list reached, list prices)
@cython.locals(column=list)
cdef list mix(Cell cell, list columns, list shares)
cdef Plan used_slots(double fraction, list shares, list orders, str method)
