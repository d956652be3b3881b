import pytest

from pipeline import BorutaSelector, ModelSearch, SequentialSelector
from pipeline.errors import InputError
from pipeline.installation import LAYERS
from pipeline.learning.procedure import select_in_fold, train_in_fold
from tests import defaults


def test_the_public_estimators_defaults_are_the_configs():
    plan = defaults.procedure()
    for estimator, own in (
        (BorutaSelector(), plan.selection),
        (SequentialSelector(), plan.selection),
        (ModelSearch(), plan.model),
    ):
        shared = estimator.get_params().keys() & vars(own).keys()
        assert len(shared) >= 3
        assert {name: getattr(estimator, name) for name in shared}.items() <= vars(own).items()


@pytest.mark.parametrize("step", [select_in_fold, train_in_fold])
def test_the_cached_learning_does_not_depend_on_the_reports(step):
    assert LAYERS.index(step.__module__.split(".")[1]) < LAYERS.index("reports")


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("model.params={C:1}", "model.members.sparse.params"),
        ("+model.members.small.onyl=[a]", "Did you mean only"),
        ("model.members.small.model=logistc", "Did you mean logistic"),
    ],
)
def test_a_mistake_in_a_blend_is_named(key, words):
    with pytest.raises(InputError, match=words):
        defaults.procedure("experiment=best", key)
