cimport cython
from scheduler.wire cimport protocol
from scheduler.model.report cimport Report
from scheduler.wire.reply cimport Reply

@cython.final
cdef class Handler:
    cdef public object settings
    cdef object _status, _pack, _failures

    @cython.locals(report=Report)
    cpdef Reply answer(self, bytes payload)
    cpdef Reply refuse(self, bytes payload, code, text)
    cdef _settings_for(self, dict request)
