cimport cython
from scheduler.solver cimport schemes
from scheduler.solver.core cimport admission, cell as cells, polymatroid
from scheduler.solver.core.plan cimport Allocation
from scheduler.solver.fraction cimport time_split

@cython.locals(allocation=Allocation)
cpdef solve_rows(
    settings,
    const double[:, :] gain,
    const double[:, :] uplink_gain,
    const double[:, :] weight,
    double[:, :] figures,
    double[:, :] rate,
)
