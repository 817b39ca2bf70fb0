from scheduler.model.report cimport Report
from scheduler.solver.core cimport admission, cell as cells, search
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.search cimport ConcaveRate
from scheduler.solver.fraction cimport time_split
from scheduler.solver.fraction.time_split cimport Bound, IdealFixedMinimum
from scheduler.solver.orders.greedy cimport Greedy
from scheduler.solver.tdma.equal_rate cimport CommonRate

cdef Cell _ideal_cell(Report report, str caller)
cpdef list iterates(Report report, bint by_price)
cpdef tuple multipliers(Report report)
cdef dict _where_curves_meet(ConcaveRate rate)
cdef dict _time_costs(Cell cell)
