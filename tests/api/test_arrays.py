import doctest

import numpy as np
import pandas as pd
import pytest
import tsfresh
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator
from tsfresh.feature_extraction import EfficientFCParameters, MinimalFCParameters

import pipeline
from pipeline import InputError, SeriesClassifier, TsfreshFeatures, tsfresh_features
from tests.cohorts import SMALL_BEST

QUICK = ("features.settings=minimal", "selection=none", "search=none", "model=logistic")


def waves(count, seed, classes=2):
    """The class is the frequency of the second channel, whose phase is random."""
    rng = np.random.default_rng(seed)
    y = np.arange(count) % classes
    X = rng.normal(0, 0.5, (count, 2, 50))
    X[:, 1] += np.sin(np.arange(50) * 0.4 * (1 + y[:, None]) + rng.uniform(0, 7, (count, 1)))
    return X, np.array(["slow", "fast", "faster"])[y]


@pytest.mark.parametrize(
    ("settings", "stock"), [("minimal", MinimalFCParameters), ("efficient", EfficientFCParameters)]
)
def test_the_smaller_settings_are_tsfreshs_own(settings, stock):
    X = waves(1, 0)[0]
    frame = pd.DataFrame({"id": 0, "ch0": X[0, 0], "ch1": X[0, 1]})
    expected = tsfresh.extract_features(
        frame, stock(), column_id="id", n_jobs=0, disable_progressbar=True
    )
    found = TsfreshFeatures(settings).set_output(transform="pandas").fit_transform(X)
    pd.testing.assert_frame_equal(
        found, expected, check_like=True, check_index_type=False, atol=1e-8
    )


@pytest.mark.filterwarnings("ignore:divide by zero:RuntimeWarning:tsfresh")
def test_an_infinite_entropy_is_missing_so_that_an_imputer_takes_it():
    X = np.random.default_rng(0).normal(70, 2, (30, 60))
    entropies = [tsfresh.feature_extraction.feature_calculators.sample_entropy(x) for x in X]
    infinite = np.isinf(entropies)
    assert infinite.any()
    assert np.isnan(tsfresh_features(X[infinite.argmax()])["sample_entropy"])
    steps = make_pipeline(TsfreshFeatures(), SimpleImputer(keep_empty_features=True))
    assert np.isfinite(steps.fit_transform(X)).all()


def test_best_tells_three_classes_apart_and_the_member_without_features_sits_out():
    model = SeriesClassifier(SMALL_BEST).fit(*waves(24, 0, classes=3))
    X, y = waves(12, 1, classes=3)
    assert model.score(X, y) > 0.9
    assert model.weights_["small"] == 0
    assert sum(model.weights_.values()) == pytest.approx(1)
    np.testing.assert_allclose(model.predict_proba(X[3:4]), model.predict_proba(X)[3:4])


def test_other_shapes_and_keys_without_effect_are_named():
    X, y = waves(12, 0)
    with pytest.warns(UserWarning, match="cv.folds has no effect"):
        model = SeriesClassifier([*QUICK, "cv.folds=3"]).fit(X, y)
    with pytest.raises(InputError, match=r"\(2, 40\), but had \(2, 50\)"):
        model.predict(X[:, :, :40])
    with pytest.raises(InputError, match="needs a tilt test"):
        SeriesClassifier(["features=changes"]).fit(X, y)


@pytest.mark.parametrize(
    "estimator",
    [
        TsfreshFeatures("minimal"),
        pytest.param(SeriesClassifier(QUICK), marks=pytest.mark.integration),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_they_are_scikit_learn_estimators(estimator):
    check_estimator(estimator, on_skip=None)


@pytest.mark.parametrize(
    "name", ["BorutaSelector", "ModelSearch", "SeriesClassifier", "TsfreshFeatures"]
)
def test_the_docstrings_example_runs(name):
    names = {"np": np, name: getattr(pipeline, name)}
    example = doctest.DocTestParser().get_doctest(names[name].__doc__, names, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_series_of_unequal_length_with_gaps_are_each_filled_and_measured():
    rng = np.random.default_rng(0)
    X = [rng.normal(size=(2, length)) for length in (30, 45, 60)]
    X[1][0, [0, 7, 8, 44]] = np.nan
    features = TsfreshFeatures("minimal").set_output(transform="pandas").fit_transform(X)
    known = np.flatnonzero(np.isfinite(X[1][0]))
    filled = np.interp(np.arange(45), known, X[1][0, known])
    assert list(features["ch0__length"]) == [30, 45, 60]
    assert features["ch0__variance"][1] == pytest.approx(filled.var())
    with pytest.raises(InputError, match="Series 1 has a channel without any value"):
        TsfreshFeatures().fit([np.ones(9), np.full(7, np.nan)])
    with pytest.raises(InputError, match="but others have"):
        TsfreshFeatures().fit([np.ones((2, 9)), np.ones((3, 7))])


def test_a_classifier_takes_unequal_lengths_and_says_when_they_predict():
    rng, y = np.random.default_rng(0), np.arange(40) % 2
    model = SeriesClassifier(["features=quantiles", "selection=none", "search=none"])
    X = [rng.normal(0, 1 + 2 * label, rng.integers(40, 80)) for label in y]
    assert model.fit(X[:30], y[:30]).score(X[30:], y[30:]) == 1
    assert model.predict(rng.normal(0, 3, (1, 200))) == [1]
    padded = rng.normal(size=(40, 60))
    padded[y == 1, 45:] = np.nan
    for cut in (padded, [own[~np.isnan(own)] for own in padded]):
        for estimator in (model, TsfreshFeatures()):
            with pytest.warns(UserWarning, match=r"length alone predicts the label \(AUC 1\.00"):
                estimator.fit(cut, y)
