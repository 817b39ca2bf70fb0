cimport cython

cdef double _LARGEST_COEFFICIENT
cdef list _spare_programmes

@cython.final
cdef class Programme:
    cdef object _numpy, _highs, _optimal, _not_run, _indices, _coefficients
    cdef tuple _empty_rows
    cdef double[::1] _column
    cdef int _rows
    cdef list shares, prices

    cdef start(self, int rows)
    cdef add(self, list column)
    @cython.locals(times=list, time=double)
    cdef bint solve(self) except -1

@cython.locals(programme=Programme)
cdef Programme borrow_programme(int rows)
cdef return_programme(Programme programme)
