cimport cython
from libc cimport math
from scheduler.solver.core cimport lambert, search
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.plan cimport Plan
from scheduler.solver.core.search cimport ConcaveRate, Tangent
from scheduler.solver.tdma cimport turns

cdef int _MOST_STEPS, _HALVINGS

cdef Plan plan_slots(Cell cell)

cdef class CommonRate(ConcaveRate):
    cdef double harvest_time
    cdef cython.p_double airtime, peak_airtime

    cdef (double, double, double) rate_of(self, int user, double airtime) noexcept
    @cython.locals(low=double, high=double, airtime=double, total=double)
    cdef Tangent at(self, double fraction) except *
    cdef int _find_peaks(self, double fraction) noexcept
    cdef (double, double, double) _shortest_slot(self, int user, double rate) noexcept
    @cython.locals(low=double, high=double)
    cdef Plan past_the_peaks(self, double fraction, double peak_rate)
    cdef double _stretch(self, double rate) noexcept
