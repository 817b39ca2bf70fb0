"""arrays.py in C: a frame's arrays lie side by side, so a small cell touches few cache lines."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.string cimport memset

Floats = list[float]
Integers = list[int]

cdef Py_ssize_t _BLOCK_WORDS = 2048


cdef class Memory:
    cdef double* floats(self, Py_ssize_t count) except NULL:
        cdef Py_ssize_t words
        cdef double* block
        if count >= self.free_words:
            words = max(count, _BLOCK_WORDS) + 2
            block = <double*>PyMem_Malloc(words * sizeof(double))
            if block == NULL:
                raise MemoryError
            (<void**>block)[0] = self.newest_block  # each block begins with a link to the last
            self.newest_block, self.free, self.free_words = block, block + 1, words - 1
        self.free += count
        self.free_words -= count
        return <double*>memset(self.free - count, 0, count * sizeof(double))

    cdef int* integers(self, Py_ssize_t count) except NULL:
        return <int*>self.floats((count + 1) // 2)

    def __dealloc__(self):
        cdef void* block
        while self.newest_block != NULL:
            block, self.newest_block = self.newest_block, (<void**>self.newest_block)[0]
            PyMem_Free(block)
