from libc cimport math
from scheduler.solver.core cimport cell as cells
from scheduler.solver.core cimport decoding
from scheduler.solver.tdma cimport equal_rate as tdma_equal, sum_rate as tdma_sum
from scheduler.solver.fraction cimport time_split
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.polymatroid cimport Hull

cpdef solve_rows(
    settings,
    const double[:, :] gain,
    const double[:, :] uplink_gain,
    const double[:, :] weight,
    double[:] fraction,
    double[:, :] rate,
)
cdef double _noma_rates(Cell cell, Hull hull, bint equal, bint shared) except -1
cdef double _tdma_rates(Cell cell, bint equal) except -1
