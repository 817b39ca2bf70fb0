cimport cython
from scheduler.solver.core.arrays cimport Memory

cdef double _CANCELLED, _SAFE_PIVOT, _LARGE_PIVOT, _MOST_ERROR, _LEAST_REDUCED_COST, _PROOF
cdef int _ANY_NUMBER

@cython.final
cdef class Column:
    cdef public double cost
    cdef readonly double amount
    cdef bint in_basis
    cdef int size
    cdef int* row
    cdef double* entry

    cpdef void put(self, int row, double entry) noexcept
    @cython.locals(terms=double)
    cdef (double, double) dot(self, double* vector, int start) noexcept

@cython.final
cdef class Simplex:
    cdef Memory memory
    cdef int rows, pivots
    cdef bint limits_moved
    cdef readonly double work_left, value
    cdef list[Column] columns, basis
    cdef cython.p_double limit, price, inverse, level, direction, residual, magnitude

    cpdef void set_limit(self, int row, double limit) noexcept
    cpdef double price_of(self, int row) noexcept
    @cython.locals(column=Column)
    cpdef Column add_column(self, double cost, int most_entries)
    @cython.locals(column=Column)
    cdef bint descend(self) except -1
    @cython.locals(entering=Column)
    cdef bint _pivot_to_optimum(self, int most_pivots) except -1
    cpdef bint solve(self) except -1
    @cython.locals(each=Column)
    cdef forget_unused(self, int spared)
    @cython.locals(entering=Column, leaving=int, terms=double)
    cdef bint _follow_limits(self, int most_pivots) except -1
    @cython.locals(column=Column, best=Column)
    cdef Column _cheapest_to_raise(self, int row)
    @cython.locals(slack=Column, column=Column)
    cdef start_from_slacks(self)
    @cython.locals(column=Column)
    cdef _invert_afresh(self)
    @cython.locals(column=Column)
    cdef _set_prices(self)
    @cython.locals(column=Column, best=Column, work=int)
    cdef Column _best_column(self)
    cdef bint _enters_on_noise(self, Column entering) noexcept
    cdef _set_direction(self, Column entering)
    cdef void _take_from_residual(self, Column column, double amount) noexcept
    @cython.locals(terms=double)
    cdef double _certainty(self, int row) noexcept
    cdef int _leaving_row(self, Column entering) except -2
    @cython.locals(largest=double, is_large=bint)
    cdef bint _is_safe_pivot(self, Column entering, int leaving) noexcept
    cdef _set_residual(self, Column entering)
    cdef bint _reaches_zero_first(self, int row, int other) noexcept
    @cython.locals(left=Column, first=Py_ssize_t, end=Py_ssize_t, start=Py_ssize_t, own=Py_ssize_t)
    cdef _pivot(self, Column entering, int leaving)
    @cython.locals(column=Column, terms=double)
    cdef bint _is_proven(self) except -1

cdef double _less(double value, double taken) noexcept
