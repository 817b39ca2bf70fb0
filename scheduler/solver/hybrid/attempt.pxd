cimport cython
from scheduler.solver.core cimport cell as cells
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Allocation
from scheduler.solver.hybrid cimport bound, lengths, objective as objectives, pruning
from scheduler.solver.hybrid.objective cimport Objective
from scheduler.solver.hybrid.generation cimport Generation
from scheduler.solver.hybrid.programme cimport FrameProgramme
from scheduler.solver.hybrid.seating cimport Seating
from scheduler.solver.hybrid.stepped cimport SteppedGeneration

cdef double _NEARLY_PROVEN, _CROWDED, _MOSTLY_TIME, _LEAST_PART

@cython.final
cdef class Attempt:
    cdef Allocation best
    cdef bint trusted, short_of_time
    cdef double unrounded, ceiling, within_gap, bound_bps_hz, work

    cdef double highest(self) noexcept

@cython.locals(is_short=bint, is_exact=bint, equal=Objective)
cdef Attempt within(Objective objective, int most_layers)
cdef double _most_priced_rates(Generation generation) except? -1
cdef bint _is_short_of_time(FrameProgramme programme) noexcept
cdef Allocation _runnable(FrameProgramme programme, int most_layers, Attempt attempt)
cdef double* _seat_weights(FrameProgramme programme) except NULL
