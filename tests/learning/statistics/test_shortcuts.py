import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from pipeline.learning.statistics.shortcuts import find_shortcuts

LABELS = pd.Series(["no", "yes"] * 20)


def test_the_best_measure_of_each_kind_is_reported():
    rng, positive = np.random.default_rng(0), LABELS == "yes"
    length = rng.normal(size=40) - 2 * positive
    kinds = {
        "length": pd.DataFrame({"noise": rng.normal(size=40), "minutes": length}),
        "device": pd.DataFrame({"nova": np.arange(40) < 20}),
        "gaps": pd.DataFrame({"share": np.zeros(40)}),
    }
    short, device = find_shortcuts(kinds, LABELS, ["no", "yes"])
    assert (short.measure, short.higher, short.predicts) == ("minutes", False, True)
    assert short.auc == pytest.approx(roc_auc_score(positive, -length))
    assert (device.auc, device.predicts) == (0.5, False)


def test_noise_is_seldom_taken_for_a_shortcut():
    rng = np.random.default_rng(0)
    kinds = {str(i): pd.DataFrame(rng.normal(size=(40, 2))) for i in range(100)}
    assert sum(found.predicts for found in find_shortcuts(kinds, LABELS, ["no", "yes"])) <= 3


def test_one_of_several_classes():
    labels = pd.Series(list("abc") * 10)
    (found,) = find_shortcuts({"device": pd.DataFrame({"x": labels == "b"})}, labels, "abc")
    assert (found.label, found.auc, found.predicts) == ("b", 1, True)
