cimport cython
from libc cimport math
from scheduler.model cimport supply
from scheduler.model.report cimport Report
from scheduler.solver.core cimport cell as cells
from scheduler.solver.core.arrays cimport Memory
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.timing cimport Timing

cdef double _LEAST_ENERGY, _STEP_CUSHION, _LEAST_NEED, _ENDLESS_DEMAND

@cython.locals(demand=double, guaranteed=double, gain=double, uplink_gain=double)
cdef Cell cell_of(Report report)
cdef allow_rest(Cell cell, double charge_fraction)
cdef Cell empty_cell(settings, int room)
@cython.locals(is_heard=bint)
cdef admit(
    Cell cell, int position, double gain, double uplink_gain, double weight, double demand, double guaranteed
)
cdef _read_needs(Cell cell, int user, double demand, double guaranteed)
cdef _pay_for_idle_pilot(Cell cell, int user)
cdef double _pilot_harvest(Cell cell, int user) noexcept
cdef double _watts(double power_dbm) noexcept
@cython.locals(size=int, index=int, row=int)
cdef _read_mcs_table(Cell cell, settings, int users)
cdef ladder_of(settings, int position)
cdef _read_hardware(Cell cell, int user, double gain)
cdef void _count_in(Cell cell) noexcept
cdef bint can_send(Cell cell, int user, double snr) noexcept
cdef bint _is_able(Cell cell, int user, double airtime, double harvest_time) noexcept
cdef Cell _copy(Cell source, Timing timing, double airtime, double harvest_time)
cdef Cell able_to_send(Cell cell)
cdef Cell able_to_fill(Cell cell, double fraction)
cdef Cell with_guards_for(Cell cell, int slots)
cdef Cell after_longest_beacon(Cell cell)
cdef Cell without_floors(Cell cell)
cdef Cell served_at(Cell cell, double* rate)
cdef Cell with_needs_as_weights(Cell cell, bint with_demands)
cdef Cell with_guarantees_cut(Cell cell, double factor)
cdef Cell idealised(Cell cell)
