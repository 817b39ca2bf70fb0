cimport cython
from scheduler.solver.core cimport cell as cells
from scheduler.solver.hybrid.choices cimport Choices

cdef int MOST_USERS, _BINS
cdef double _FULL

@cython.locals(users=int, state=int, index=int, target=int, start=int, layers=int)
cdef double most_revenue(Choices choices, int most_layers, double span) except -1
