cimport cython
from scheduler.solver.core.cell cimport Cell
from scheduler.solver.core.decoding cimport Receiver
from scheduler.solver.core.ranking cimport Ranking
from scheduler.solver.fraction.peaks cimport RuggedRate

cdef int _MOST_LAYERS

cdef double* fill_levelled_snr(Cell cell, double fraction, double residue, double* snr) noexcept

cdef class LevelledRate(RuggedRate):
    cdef double residue
    cdef cython.p_double snr, load
    cdef int* slot
    cdef Ranking ranking
    cdef Receiver receiver
    cdef double load_at(self, double fraction, double* parts) noexcept
