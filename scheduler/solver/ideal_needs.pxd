cimport cython
from libc cimport math
from scheduler.solver.core cimport admission, cell as cells, one_power
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation, Plan
from scheduler.solver.fraction cimport time_split
from scheduler.solver.fraction.time_split cimport Bound
from scheduler.solver.hybrid cimport objective as objectives
from scheduler.solver.hybrid.objective cimport Objective
from scheduler.solver.orders cimport direct

cdef double _T_PRECISION, _POWER_PRECISION, _NO_NEED, _EVERY_DEMAND
cdef int _MOST_STEPS

@cython.final
cdef class IdealNeeds:
    cdef Objective objective
    cdef Cell cell
    cdef Bound bound
    cdef double fraction, bound_bps_hz

    cdef Allocation allocate(self)
    cdef double _factor(self, double fraction) except -1
    cdef double _shortfall(self, double result) except? -2
    @cython.locals(side=int)
    cdef _find_t(self, double at_high)
    cdef _rest(self)
    @cython.locals(fits=bint)
    cdef _lower_powers(self)
    cdef void _cap(self, double snr_per_rate) noexcept
