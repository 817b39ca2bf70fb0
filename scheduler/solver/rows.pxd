from libc cimport math
from scheduler.solver cimport cell as cells
from scheduler.solver cimport decoding, tdma_equal, tdma_sum, time_split
from scheduler.solver.cell cimport Cell
from scheduler.solver.polymatroid cimport Hull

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
