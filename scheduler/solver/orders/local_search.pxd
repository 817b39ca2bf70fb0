cimport cython
from scheduler.solver.core cimport ranking
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Plan, Slot
from scheduler.solver.core.ranking cimport Ranking
from scheduler.solver.orders cimport mixture as mixtures
from scheduler.solver.orders.mixture cimport Mixture

cdef double _ENTERING_RATE
cdef int _MOST_STARTS, _MOST_PASSES, _MOVES_PER_PASS, _WORK_PER_LAYER

cdef Plan plan_slots(Plan ideal, double* snr, bint leave_out)

@cython.final
cdef class _Search:
    cdef Cell cell
    cdef Mixture mixture
    cdef int marker, first_movable
    cdef cython.p_int line, order, on_air, by_price
    cdef cython.p_double price, load, weakness

    @cython.locals(slot=Slot, added=bint)
    cdef bint add_better_orders(self, Plan in_use) except -1
    cdef bint _add_improved(self, int* order, int size) except -1
    cdef void start_from(self, int* order, int size) noexcept
    cdef void move(self, int source, int target) noexcept
    cdef int line_up(self) noexcept
    cdef double _priced_rate(self) noexcept
