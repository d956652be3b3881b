import shlex

import pytest

from pipeline.errors import InputError
from pipeline.options import flatten
from tests.defaults import settings


def refusal(*overrides):
    with pytest.raises(InputError) as caught:
        settings(*overrides)
    return str(caught.value)


@pytest.mark.parametrize(
    ("mistake", "key", "value"),
    [
        ("model.n_estimators=500", "model.params.n_estimators", 500),
        ("+model.max_features=log2", "model.params.max_features", "log2"),
        ("model.criterion=entropy", "model.params.criterion", "entropy"),
        ("model.params.max_depth=3", "model.params.max_depth", 3),
        ("data.rename.Druk=BP", "data.rename.Druk", "BP"),
        ("epoch=180", "epoch.after_s", 180),
        ("epoch=90.5", "epoch.after_s", 90.5),
        ("cache=false", "cache.enabled", False),
        ("cache_dir=null", "cache.enabled", False),
    ],
)
def test_a_hint_can_be_pasted(mistake, key, value):
    (advice,) = shlex.split(refusal(mistake).rpartition(" give ")[2])
    assert flatten(settings(advice).model_dump())[key] == value


@pytest.mark.parametrize(
    ("mistake", "meant"),
    [
        ("trials=5", "search.trials"),
        ("model.trials=5", "search.trials"),
        ("search.n_trials=5", "search.trials"),
        ("folds=5", "search.folds or cv.folds"),
        ("n_estimators=5", "selection.n_estimators or ++model.params.n_estimators"),
        ("model.scal=false", "model.scale"),
        ("random_state=1", "seed"),
        ("cache.dir=here", "cache_dir"),
        ("dat.path=a.csv", "data.path"),
    ],
)
def test_the_nearest_key(mistake, meant):
    assert f"Did you mean {meant}?" in refusal(mistake)


@pytest.mark.parametrize("mistake", ["model=1", "search=null", "selection=false", "features=0.5"])
def test_a_choice_that_is_no_name(mistake):
    assert "is chosen by name" in refusal(mistake)
