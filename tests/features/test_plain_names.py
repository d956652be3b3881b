from pipeline.features.plain_names import CALCULATORS, plain_name
from pipeline.features.tsfresh.engine import feature_names


def test_every_tsfresh_feature_has_words_of_its_own():
    assert {name.split("__")[0] for name in feature_names()} == set(CALCULATORS) - {
        "interval",
        "centred_interval",
        "kernel",
    }
    words = {plain_name(f"after_SVI__{name}", {}) for name in feature_names()}
    assert len(words) == 783
    assert not any("_" in phrase for phrase in words)


def test_examples():
    assert (
        plain_name("after_SVI__minimum", {}) == "Stroke volume index, after the tilt: lowest value"
    )
    assert plain_name("before_EEG_C3-O1__mean", {}) == "EEG C3-O1, before the tilt: average"
    assert plain_name("bmi", {}) == "bmi"
    assert plain_name("rest_HR__autocorrelation", {}) == "Heart rate, at rest: autocorrelation"
