cpdef bint readable(socket) except -1
cpdef bint writable(socket) except -1
cpdef list await_readable(list watched, timeout_ms)
cpdef list receive_frames(socket, Py_ssize_t most_bytes)
cpdef send_frames(socket, envelope, body)
