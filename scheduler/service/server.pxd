cimport cython
from scheduler.wire cimport sockets
from scheduler.service cimport router
from scheduler.service.backlog cimport Backlog, Request
from scheduler.service.handler cimport Handler
from scheduler.service.router cimport Replier
from scheduler.service.dispatch cimport Dispatcher
from scheduler.wire.reply cimport Reply

@cython.final
cdef class Server:
    cdef object _socket, _stats, _observers, _refusals, _pool
    cdef Dispatcher _dispatcher
    cdef bint _sheds
    cdef Replier _replier
    cdef Handler _handler
    cdef Backlog _backlog

    @cython.locals(request=Request)
    cpdef list turn(self, list descriptors, timeout_ms)
    cdef list _turn_beside_workers(self, list descriptors, timeout_ms)
    cdef _serve(self, Request request)
    cdef bint _has_room(self) except -1
    cdef Request _first_in_line(self)
    cdef Request _next_in_line(self)
    cdef Request _receive(self)
    cdef _enqueue(self, Request request)
    cdef _send(self, Request request, Reply reply)
