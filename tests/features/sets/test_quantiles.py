import re

import numpy as np
import pytest

from pipeline.features.plain_names import plain_name
from pipeline.features.sets.quantiles import Quantiles
from tests.features.sets.epochs import epoch_of


@pytest.mark.parametrize("length", [1, 2, 5, 24, 181])
def test_each_feature_is_the_quantile_that_its_name_says(length):
    x = np.random.default_rng(0).normal(size=length)
    slopes = (
        np.convolve(np.pad(np.diff(x), 2, "edge"), np.ones(5) / 5, "valid") if length > 1 else []
    )
    views = {"values": x, "slopes": slopes, "bends": np.diff(x, 2), "spectrum": abs(np.fft.rfft(x))}
    found = Quantiles().compute({"after": epoch_of(HR=x)})
    assert len(found) >= length
    for name, value in found.items():
        view, start, end, kind, share = re.search(
            r"of_(\w+)__at_(\d+)-(\d+)__(d?q)_(.+)", name
        ).groups()
        part = views[view][int(start) : int(end)]
        # The name has the share to three figures.
        low, high = np.quantile(part, np.clip(float(share) + np.array([-6e-4, 6e-4]), 0, 1))
        assert low - 1e-9 <= value + (part.mean() if kind == "dq" else 0) <= high + 1e-9


def test_a_study_of_many_channels_gets_fewer_features_from_each():
    x = np.arange(180.0)
    narrow, wide = (Quantiles().compute({"after": epoch_of(width=w, HR=x)}) for w in (1, 20))
    assert 20 * len(wide) < 5 * len(narrow)
    assert plain_name("after_HR__interval__of_slopes__at_0-90__dq_0.25", {}) == (
        "Heart rate, after the tilt: 0.25 quantile, less the mean, of the slopes at samples 0-90"
    )
