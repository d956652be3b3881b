import json

import numpy as np
import pytest

from pipeline.errors import InputError
from pipeline.learning.models.families import shipped_family
from pipeline.learning.models.spaces import decode, draw_codes, parse_space


def drawn(family, name):
    space = shipped_family(family).space
    codes = draw_codes(space, np.random.default_rng(0), 1000)
    return json.loads(json.dumps([decode(space, row)[name] for row in codes]))


def test_draws_reach_every_published_level_and_both_bounds():
    assert set(drawn("rf", "max_depth")) == {None, *range(2, 101, 2)}
    assert set(drawn("rf", "min_samples_split")) == set(range(2, 21))
    assert set(drawn("svm", "kernel")) == {"poly", "rbf", "sigmoid"}


def test_a_logarithmic_dimension_is_even_over_its_decades():
    decades = np.floor(np.log10(drawn("logistic", "C"))).astype(int)
    assert np.bincount(decades + 3) == pytest.approx([200] * 5, abs=40)


@pytest.mark.parametrize(
    "axis",
    [
        3,
        [],
        {"low": 1},
        {"low": 2, "high": 1},
        {"low": "a", "high": 1},
        {"low": 0, "high": 1, "log": True},
        {"low": 0, "high": 1, "step": 1},
    ],
)
def test_a_malformed_range_is_named(axis):
    with pytest.raises(InputError, match=r"space\.C"):
        parse_space({"C": axis})
