cimport cython
from scheduler.solver.core cimport cell as cells
from scheduler.solver.core.plan cimport Slot
from scheduler.solver.hybrid cimport steps
from scheduler.solver.hybrid.choices cimport Choices

cdef double LEAST_ROOM

@cython.locals(index=int, user=int)
cdef (double, double) _reduced_cost_and_room(Choices choices, int* picked, int size) noexcept
cdef bint is_possible(Choices choices, int* picked, int size) noexcept
cdef double raise_loads(Choices choices, int* picked, int size) noexcept
@cython.locals(slot=Slot, level=double)
cdef Slot slot_of(Choices choices, int* picked, int size)
@cython.locals(slot=Slot)
cdef Slot empty_slot(Choices choices, int size)
@cython.locals(slot=Slot)
cdef Slot alone(Choices choices, int user, double load, double snr)
