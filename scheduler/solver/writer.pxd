cdef object _new

cdef class Writer:
    cdef object schedule, record
    cdef list slots

    cdef value(self, str key, value)
    cdef number(self, str key, double number)
    cdef numbers(self, str key, double* numbers, int count)
    cdef indices(self, str key, int* indices, int count)
    cdef begin_slots(self, int count)
    cdef begin_slot(self)
