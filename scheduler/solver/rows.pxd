cimport cython
from scheduler.solver cimport schemes
from scheduler.solver.core cimport admission, cell as cells, polymatroid
from scheduler.solver.core.plan cimport Allocation
from scheduler.solver.fraction cimport time_split

@cython.locals(allocation=Allocation, wanted=double, least=double, down=double, up=double)
cpdef solve_rows(
    settings,
    const double[:, :] gain,
    const double[:, :] uplink_gain,
    const double[:, :] weight,
    double[:, :] figures,
    double[:, :] rate,
    const double[:, :] demand=*,
    const double[:, :] guaranteed=*,
    double charge_fraction=*,
)
