import hashlib
import json
from dataclasses import replace

import numpy as np
import pytest

from pipeline.errors import InputError
from pipeline.learning.models.model_files import read_model, write_model
from tests import defaults
from tests.cohorts import noisy_table

X, Y = noisy_table()


def fitted(family):
    selection = defaults.procedure("selection=none").selection.select(X, Y, None, seed=0)
    return (
        defaults.procedure(f"model={family}", "search=none")
        .model.train(X, Y, None, selection, seed=0)
        .model
    )


def rewrite(folder, **changes):
    path = folder / "model.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize("family", ["rf", "svm", "xgboost", "logistic"])
def test_a_model_comes_back_the_same(family, tmp_path):
    model = fitted(family)
    write_model(model, {"classes": ["a", "b"]}, tmp_path)
    loaded, study = read_model(tmp_path)
    np.testing.assert_array_equal(loaded.probabilities(X), model.probabilities(X))
    assert (loaded.threshold, study) == (model.threshold, {"classes": ["a", "b"]})


def test_a_pickle_among_the_arrays_is_refused(tmp_path):
    write_model(fitted("logistic"), {}, tmp_path)
    path = tmp_path / "arrays.npz"
    np.savez(path, **dict(np.load(path)) | {"medians": np.array([{}], dtype=object)})
    rewrite(tmp_path, arrays_sha256=hashlib.sha256(path.read_bytes()).hexdigest())
    with pytest.raises(InputError, match=r"damaged.*pickle"):
        read_model(tmp_path)


def test_a_tree_that_loops_is_refused(tmp_path):
    model = fitted("rf")
    looping = replace(model.predictor, left=np.minimum(model.predictor.left, 0))
    write_model(replace(model, predictor=looping), {}, tmp_path)
    with pytest.raises(InputError, match="points outside"):
        read_model(tmp_path)


def test_a_truncated_file_and_a_newer_format_are_named(tmp_path):
    write_model(fitted("logistic"), {}, tmp_path)
    (tmp_path / "arrays.npz").write_bytes(b"PK")
    with pytest.raises(InputError, match="checksum"):
        read_model(tmp_path)
    rewrite(tmp_path, format=99)
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        read_model(tmp_path)
