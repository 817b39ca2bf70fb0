cimport cython

@cython.locals(remainder=cython.uint, feedback=cython.uint, index=Py_ssize_t)
cpdef unsigned int crc24(const unsigned char[::1] bits)

@cython.locals(symbols=Py_ssize_t, symbol=Py_ssize_t, place=int, bit=int, mask=cython.uint)
cpdef void fill_scrambler(unsigned int state, signed char[::1] signs)
