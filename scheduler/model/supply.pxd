cpdef for_user(setting, Py_ssize_t index)
cpdef double harvested_w(settings, Py_ssize_t index, double gain) except? -1
