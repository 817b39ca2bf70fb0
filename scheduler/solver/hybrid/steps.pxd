cimport cython
from scheduler.solver.core cimport cell as cells
from scheduler.solver.core.plan cimport Slot
from scheduler.solver.hybrid.choices cimport Choices

cdef int _MOST_PASSES
cdef double _SETTLED

@cython.locals(index=int, user=int)
cdef bint settle(Choices choices, int* picked, int size, double* snr, double base) noexcept
cdef void derive_loads(Choices choices, Slot slot) noexcept
