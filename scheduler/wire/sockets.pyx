"""pyzmq_calls.py in C, on the libzmq that pyzmq has loaded, or through pyzmq when in doubt.

With cold caches, pyzmq's objects and checks were a tenth of a round trip.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.exc cimport PyErr_CheckSignals
from libc.errno cimport EAGAIN, EINTR
from libc.stdint cimport uint64_t

import ctypes
import sys

import zmq
import zmq.backend

from scheduler.wire import pyzmq_calls
from scheduler.wire.pyzmq_calls import Frames, Socket

cdef enum:  # from zmq.h, whose values and layouts are fixed for all of version 4
    POLLIN = 1
    POLLOUT = 2
    DONTWAIT = 1
    SNDMORE = 2
    EVENTS = 15
    MOST_WATCHED = 16

ctypedef struct Message:
    uint64_t opaque[8]

ctypedef struct PollItem:
    void* socket
    int descriptor
    short events, ready

ctypedef int (*Errno)() noexcept nogil
ctypedef int (*GetOption)(void*, int, void*, size_t*) noexcept nogil
ctypedef int (*Poll)(PollItem*, int, long) noexcept nogil
ctypedef int (*Send)(void*, const char*, size_t, int) noexcept nogil
ctypedef int (*Receive)(Message*, void*, int) noexcept nogil
ctypedef int (*OfMessage)(Message*) noexcept nogil
ctypedef char* (*DataOf)(Message*) noexcept nogil


cdef size_t address(library, name) except 0:
    return ctypes.cast(getattr(library, name), ctypes.c_void_p).value


cdef Errno zmq_errno
cdef GetOption zmq_getsockopt
cdef Poll zmq_poll
cdef Send zmq_send
cdef Receive zmq_msg_recv
cdef OfMessage zmq_msg_init, zmq_msg_close, zmq_msg_more
cdef DataOf zmq_msg_data


cdef bint find_libzmq() except -1:
    global zmq_errno, zmq_getsockopt, zmq_poll, zmq_send, zmq_msg_recv
    global zmq_msg_init, zmq_msg_close, zmq_msg_more, zmq_msg_data
    if sys.platform == "win32" or not (4, 2) <= zmq.zmq_version_info() < (5,):
        return False
    try:
        # A library's handle also finds the symbols of those that it is linked to.
        library = ctypes.CDLL(sys.modules[zmq.backend.Socket.__module__].__file__)
        # The linker gives pyzmq a libzmq of the global scope in place of that one.
        first = ctypes.CDLL(None) if hasattr(ctypes.CDLL(None), "zmq_poll") else library
        if address(first, "zmq_poll") != address(library, "zmq_poll"):
            return False
        zmq_errno = <Errno>address(library, "zmq_errno")
        zmq_getsockopt = <GetOption>address(library, "zmq_getsockopt")
        zmq_poll = <Poll>address(library, "zmq_poll")
        zmq_send = <Send>address(library, "zmq_send")
        zmq_msg_recv = <Receive>address(library, "zmq_msg_recv")
        zmq_msg_init = <OfMessage>address(library, "zmq_msg_init")
        zmq_msg_close = <OfMessage>address(library, "zmq_msg_close")
        zmq_msg_more = <OfMessage>address(library, "zmq_msg_more")
        zmq_msg_data = <DataOf>address(library, "zmq_msg_data")
    except (AttributeError, KeyError, OSError):
        return False
    return True


cdef bint found = find_libzmq()
CALLS_LIBZMQ = found


cdef inline void* handle(socket) except? NULL:
    return <void*><size_t>socket.underlying


cdef int check_interrupt() except -1:
    """After a call that failed: returns if it should be made again."""
    cdef int error = zmq_errno()
    if error != EINTR:
        raise zmq.Again(error) if error == EAGAIN else zmq.ZMQError(error)
    return PyErr_CheckSignals()


cdef int events(socket) except -1:
    cdef int flags = 0
    cdef size_t size = sizeof(flags)
    while zmq_getsockopt(handle(socket), EVENTS, &flags, &size) < 0:
        check_interrupt()
    return flags


cpdef bint readable(socket) except -1:
    return events(socket) & POLLIN != 0 if found else pyzmq_calls.readable(socket)


cpdef bint writable(socket) except -1:
    return events(socket) & POLLOUT != 0 if found else pyzmq_calls.writable(socket)


cpdef list await_readable(list watched, timeout_ms):
    cdef PollItem[MOST_WATCHED] items
    cdef int count = len(watched), index, ready
    cdef long wait_ms = timeout_ms
    if not found or count > MOST_WATCHED:
        return pyzmq_calls.await_readable(watched, timeout_ms)
    for index in range(count):
        each = watched[index]
        items[index] = PollItem(NULL, 0, POLLIN, 0)
        if isinstance(each, int):
            items[index].descriptor = each
        else:
            items[index].socket = handle(each)
            if items[index].socket == NULL:  # closed; a poll would watch descriptor 0 instead
                raise zmq.ZMQError(zmq.ENOTSOCK)
    with nogil:
        ready = zmq_poll(items, count, wait_ms)
    if ready < 0:
        check_interrupt()
        return []
    return [watched[index] for index in range(count) if items[index].ready]


cpdef list receive_frames(socket, Py_ssize_t most_bytes):
    cdef Message message
    cdef Py_ssize_t size
    cdef list frames = []
    if not found:
        return pyzmq_calls.receive_frames(socket, most_bytes)
    cdef void* source = handle(socket)
    zmq_msg_init(&message)
    try:
        while True:
            size = zmq_msg_recv(&message, source, DONTWAIT)
            if size < 0:
                check_interrupt()
                continue
            frames.append(PyBytes_FromStringAndSize(zmq_msg_data(&message), min(size, most_bytes)))
            if not zmq_msg_more(&message):
                return frames
    finally:
        zmq_msg_close(&message)


cdef int send(void* target, bytes frame, int flags) except -1:
    while zmq_send(target, frame, len(frame), flags) < 0:
        check_interrupt()
    return 0


cpdef send_frames(socket, envelope, body):
    if not found or type(body) is not bytes:
        return pyzmq_calls.send_frames(socket, envelope, body)
    cdef void* target = handle(socket)
    for frame in envelope:
        send(target, frame, DONTWAIT | SNDMORE)
    send(target, body, DONTWAIT)
