import pytest

from pipeline.features.tsfresh.calculators import CALCULATORS, SETTINGS
from pipeline.features.tsfresh.intermediates import Partial
from tests.features.sample_series import alone, sample


@pytest.mark.parametrize("settings", SETTINGS)
def test_the_calculators_and_their_settings_are_tsfreshs(settings):
    from tsfresh import feature_extraction

    defaults = getattr(feature_extraction, f"{settings.title()}FCParameters")()
    # tsfresh adds these only for a series indexed by dates, or with an optional package.
    for name in ("linear_trend_timewise", "matrix_profile"):
        defaults.pop(name, None)
    for setting in defaults.get("augmented_dickey_fuller", []):
        setting["autolag"] = "AIC"  # its default, which the features' names spell out
    expected = [(name, listed or [{}]) for name, listed in defaults.items()]
    assert [(each.name, each.settings) for each in SETTINGS[settings]] == expected


@pytest.mark.parametrize(("kind", "size"), [("wandering", 180), ("eeg", 5000)])
def test_an_ordinary_series_is_never_left_to_tsfresh(kind, size):
    """Otherwise the tests of equality would compare tsfresh with itself."""
    batch = alone(sample(kind, size))
    for calculator in CALCULATORS:
        if calculator.replacement:
            found = calculator.replacement(batch, **calculator.grid)
            assert found is not None, calculator.name
            assert not isinstance(found, Partial) or found.trusted.all(), calculator.name
