cimport cython
from scheduler.wire cimport protocol
from scheduler.model.report cimport Report
from scheduler.service.backlog cimport Request
from scheduler.service.dispatch cimport Dispatcher
from scheduler.wire.reply cimport Reply

@cython.final
cdef class Handler:
    cdef public object settings
    cdef object _status, _pack, _failures

    cpdef Reply answer(self, bytes payload)
    cpdef Reply answer_if_kept(self, Request request, Dispatcher dispatcher)
    @cython.locals(report=Report)
    cdef Reply _answer(self, bytes payload, Dispatcher dispatcher, bytes connection, double now_s)
    cpdef Reply supersede(self, bytes payload)
    cpdef Reply refuse(self, bytes payload, code, text)
    cdef _settings_for(self, dict request)
