cdef object _MAX_LIST_LENGTH, _MAX_MAP_LENGTH
cdef int _FIXMAP, _MAP_16

cpdef dict decode_request(bytes payload)
