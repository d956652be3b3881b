import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits
from tsfresh.feature_extraction.feature_calculators import approximate_entropy

from pipeline.errors import InputError
from pipeline.features.tsfresh import stock as stock_module
from pipeline.features.tsfresh.calculators import CALCULATORS
from pipeline.features.tsfresh.engine import (
    BATCH_SAMPLES,
    compute_features,
    feature_matrix,
    feature_names,
    tsfresh_features,
)
from tests.defaults import settings as settings_with
from tests.features.sample_series import KINDS, disagreements, sample
from tests.remedies import pasted


def extracted_by_tsfresh(x):
    from tsfresh import extract_features

    frame = pd.DataFrame({"id": 0, "x": x})
    row = extract_features(frame, column_id="id", n_jobs=0, disable_progressbar=True).iloc[0]
    return row.rename(lambda name: name.removeprefix("x__"))


def assert_engines_agree(x, names=None):
    fast = compute_features(x, names=names)
    assert disagreements(x, fast, compute_features(x, engine="reference", names=names)) == {}


def names_without(*calculators):
    return [name for name in feature_names() if not name.startswith(calculators)]


@pytest.mark.parametrize("kind", ["wandering", "integers"])
def test_names_order_and_values_are_those_of_extract_features(kind):
    x = sample(kind, 180)
    if kind == "integers":
        x = x.astype(int)
    stock = extracted_by_tsfresh(x)
    assert len(stock) == 783
    assert feature_names() == tuple(stock.index)
    assert disagreements(x, tsfresh_features(x), stock) == {}
    np.testing.assert_array_equal(list(compute_features(x, engine="reference").values()), stock)


@pytest.mark.parametrize("kind", KINDS)
def test_engines_agree_on_an_epoch(kind):
    assert_engines_agree(sample(kind, 180))


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 10, 20, 21, 22, 41, 51, 257])
def test_engines_agree_at_the_lengths_where_calculators_change_course(size):
    for kind in ("wandering", "three levels", "constant"):
        assert_engines_agree(sample(kind, size))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.sampled_from(list(KINDS)), st.integers(1, 300), st.integers(0, 2**32))
def test_engines_agree_on_any_kind_and_length(kind, size, seed):
    assert_engines_agree(sample(kind, size, seed))


@settings(max_examples=20, derandomize=True, deadline=None)
@given(
    st.lists(st.integers(-20, 20), min_size=1, max_size=70),
    st.sampled_from([1, 0.1, 1 / 3, 1e-6]),
    st.sampled_from([0, 0.7, 1e4]),
)
def test_engines_agree_on_any_quantised_series(counts, step, offset):
    assert_engines_agree(offset + step * np.array(counts, dtype=float))


def test_the_comparison_notices_a_difference():
    x = sample("noise", 30)
    stock = compute_features(x)
    changed = stock | {"mean": stock["mean"] * (1 + 3e-6), "median": np.nan}
    assert set(disagreements(x, changed, stock)) == {"mean", "median"}


def test_lists_integers_and_series_give_the_same_features():
    counts = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8]
    expected = tsfresh_features(np.array(counts, dtype=float))
    dated = pd.Series(counts, index=pd.date_range("2020-01-01", periods=len(counts)))
    strided = np.repeat(counts, 2).astype(np.float32)[::2]
    for values in (counts, np.array(counts, np.uint8), dated, dated.astype("Int64"), strided):
        pd.testing.assert_series_equal(tsfresh_features(values), expected, check_exact=True)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([], "empty"),
        (3.0, "one-dimensional"),
        (np.ones((4, 2)), r"shape \(4, 2\)"),
        ([1, 2, np.nan], "position 2"),
        ([1, -np.inf, 2], "position 1"),
        ([1, None], "position 1"),
        (np.ma.array([1, 2, 3], mask=[False, True, False]), "position 1"),
        (["high", "low"], "real numbers"),
        ([[1, 2], [3]], "real numbers"),
        (np.array([1j, 2]), "real numbers"),
        (np.array(["2020-01-01"], "datetime64[D]"), "real numbers"),
    ],
)
def test_bad_series_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        tsfresh_features(values)


def test_unknown_engine_and_feature_are_refused():
    with pytest.raises(InputError, match="engine=fast"):
        compute_features(np.ones(5), engine="quick")
    with pytest.raises(InputError, match="Did you mean minimum"):
        compute_features(np.ones(5), names=["minimun"])


@pytest.mark.parametrize("kind", ["wandering", "flat stretches"])
def test_a_feature_alone_equals_itself_among_all_to_the_last_bit(kind):
    x = sample(kind, 180)
    everything = compute_features(x)
    for name in {name.partition("__")[0]: name for name in feature_names()}.values():
        np.testing.assert_equal(compute_features(x, names=[name]), {name: everything[name]})
    assert compute_features(x, names=[]) == {}


@pytest.mark.parametrize("size", [1, 2, 9, 51, 180])
def test_a_series_alone_equals_itself_among_others_to_the_last_bit(size):
    series = [sample(kind, size) for kind in KINDS]
    together = feature_matrix(series, feature_names())
    for x, row in zip(series, together, strict=True):
        np.testing.assert_array_equal(feature_matrix([x], feature_names())[0], row)


def test_rows_and_columns_keep_their_order_across_lengths_and_batches():
    sizes = [BATCH_SAMPLES // 2, 5, BATCH_SAMPLES // 2, 9, 5, BATCH_SAMPLES // 2]
    series = [sample("noise", size, seed) for seed, size in enumerate(sizes)]
    found = feature_matrix(series, ["minimum", "length", "mean"])
    assert found.tolist() == [[x.min(), x.size, x.mean()] for x in series]
    assert feature_matrix([], ["mean"]).shape == (0, 1)


@pytest.mark.parametrize("kind", ["eeg", "wandering", "large offset", "sine", "constant"])
def test_engines_agree_on_the_autoregression_of_a_long_series(kind):
    names = [name for name in feature_names() if name.startswith("ar_coefficient")]
    assert_engines_agree(sample(kind, 5000), names)


@pytest.mark.parametrize("engine", ["quick", "reference"])
def test_the_advised_engine_computes_what_was_refused(monkeypatch, engine):
    monkeypatch.setattr(stock_module, "_available_bytes", lambda: 1e8)
    x, names = sample("eeg", 3000), ["approximate_entropy__m_2__r_0.1"]
    with pytest.raises(InputError) as refusal:
        compute_features(x, engine=engine, names=names)
    advice = next(word for word in pasted(refusal.value) if word != f"engine={engine}")
    (entropy,) = compute_features(x, engine=settings_with(advice).engine, names=names).values()
    assert entropy == pytest.approx(approximate_entropy(x, m=2, r=0.1))


def test_only_the_calculators_that_are_needed_run(monkeypatch):
    (entropy,) = [each for each in CALCULATORS if each.name == "sample_entropy"]
    monkeypatch.setattr(entropy, "replacement", lambda *_: pytest.fail("not needed"))
    found = compute_features(np.arange(11.0), names={"quantile__q_0.1", "minimum"})
    assert list(found.items()) == [("minimum", 0), ("quantile__q_0.1", 1)]


def test_reference_refuses_what_would_exhaust_memory(monkeypatch):
    with pytest.raises(InputError, match=r"engine=fast, a shorter epoch, or data\.channels"):
        compute_features(np.zeros(2_000_000), engine="reference")

    monkeypatch.setattr(stock_module, "_available_bytes", lambda: 8e9)
    x = sample("eeg", 12_000)
    with pytest.raises(InputError, match=r"6\.9 GB"):
        compute_features(x, engine="reference")
    assert compute_features(x, engine="reference", names=["minimum"]) == {"minimum": x.min()}


def test_blas_threads_change_no_bit():
    x = sample("eeg", 24_000)
    with threadpool_limits(1):
        single = compute_features(x)
    with threadpool_limits(2):
        np.testing.assert_equal(compute_features(x), single)


def test_degenerate_series_are_computed_in_silence(capfd, caplog):
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="raise"):
        warnings.simplefilter("always")
        for x in ([1.0], np.zeros(50), sample("ramp", 50), 1e200 * sample("noise", 50)):
            tsfresh_features(x)
    assert (caught, caplog.records, capfd.readouterr()) == ([], [], ("", ""))


@pytest.mark.parametrize("engine", ["fast", "reference"])
def test_what_stock_tsfresh_cannot_finish_is_nan(engine):
    one_bit_wide = np.array([0.1, np.nextafter(0.1, 1)] * 20)
    assert np.isnan(compute_features(one_bit_wide, engine=engine)["binned_entropy__max_bins_10"])
    vanishing = compute_features(1e-100 * sample("noise", 60), engine=engine)
    assert np.isnan(vanishing["max_langevin_fixed_point__m_3__r_30"])


def test_a_models_few_features_import_only_what_they_need():
    code = """
import sys
import numpy as np
from pipeline.features.tsfresh.calculators import CALCULATORS
from pipeline.features.tsfresh.engine import compute_features

x = np.random.default_rng(0).normal(size=180)
plain = ("minimum", "change_quantiles", "fft_coefficient", "agg_linear_trend", "cid_ce")
for chosen in (lambda each: each.name in plain, lambda each: each.module):
    compute_features(x, names=[each.features[0] for each in CALCULATORS if chosen(each)])
    print(*(name for name in ("numba", "scipy", "statsmodels", "tsfresh") if name in sys.modules))
"""
    printed = subprocess.run(
        [sys.executable, "-c", code], check=True, capture_output=True, text=True
    )
    assert printed.stdout.splitlines() == ["", "numba scipy"]


@pytest.mark.integration
@pytest.mark.parametrize("kind", KINDS)
def test_engines_agree_on_many_lengths(kind):
    for seed, size in enumerate([6, 15, 31, 60, 100, 120, 180, 300, 360, 1300], start=1):
        assert_engines_agree(sample(kind, size, seed))


@pytest.mark.integration
def test_engines_agree_on_real_intervals(real_data):
    files = sorted((real_data / "age-cohort" / "recordings").iterdir())
    assert files
    for file in files:
        beats = pd.read_csv(file)
        assert_engines_agree(beats["IBI"].to_numpy()[:180])
        assert_engines_agree(np.interp(np.arange(320, 500), beats["time"], beats["IBI"]))


@pytest.mark.integration
def test_engines_agree_on_real_heart_rates(real_data):
    files = sorted((real_data / "tilt-cohort" / "recordings").iterdir())
    assert files
    for file in files:
        heart_rate = np.loadtxt(file, delimiter=",", usecols=1, max_rows=320 * 20)
        assert_engines_agree(heart_rate[140 * 20 :: 20])


@pytest.mark.integration
def test_engines_agree_on_real_eeg(real_data):
    from edfio import read_edf

    leads = read_edf(real_data / "devices" / "edf" / "Subject00_2.edf").signals
    for x in (leads[0].data, (leads[4].data - leads[14].data).round()):
        assert_engines_agree(x[:3000])
        assert_engines_agree(x, names_without("approximate_entropy", "sample_entropy"))
