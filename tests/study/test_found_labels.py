from types import SimpleNamespace

import pandas as pd
import pytest

from pipeline.cli.composition import compose_settings
from pipeline.cohort.subjects import Cohort, Subject
from pipeline.errors import InputError
from pipeline.study import found_labels
from pipeline.study.subject_steps import Outcomes
from tests.codes import codes
from tests.remedies import pasted


class Shows:
    """Stands in for the response of a test that shows this kind."""

    recorded = SimpleNamespace(collapse=None)

    def __init__(self, kind):
        self.kind = kind


@pytest.fixture
def labelled(monkeypatch):
    monkeypatch.setattr(
        found_labels, "criteria_met", lambda shown, *_: ({"response": shown.kind}, {})
    )

    def label(kinds, *overrides, classes=None, trained=None):
        cohort = Cohort(tuple(map(Subject, kinds)), (), pd.DataFrame())
        responses, data = (
            Outcomes({kind: Shows(kind) for kind in kinds}, {}),
            compose_settings(overrides).data,
        )
        return found_labels.with_found_labels(cohort, responses, "response", data, classes, trained)

    return label


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        (["data.positive=mixed"], [0, 1, 0, None]),
        (["data.positive=[mixed,vasodepressor]"], [0, 1, 1, None]),
        (["data.positive=mixed", "data.negative=[none]"], [0, 1, None, None]),
        (["data.multiclass=true"], [0, 1, 2, None]),
    ],
)
def test_a_validation_gives_each_value_its_class_of_training(labelled, overrides, expected):
    kinds = ["none", "mixed", "vasodepressor"]
    training = labelled(kinds, *overrides)
    classes = training.classes
    new = labelled([*kinds, "cardioinhibitory"], classes=classes, trained=training.label_classes)
    assert [s.label and classes.index(s.label) for s in new.subjects] == expected
    assert len(new.unlabelled) == expected.count(None)


def test_a_released_model_sets_its_value_against_all_others_and_says_so(labelled):
    new = labelled(["none", "mixed", "vasodepressor"], classes=["other", "mixed"])
    assert [subject.label for subject in new.subjects] == ["other", "mixed", "other"]
    assert codes(new.warnings) == ["signal_labels_not_recorded"]


def test_the_kinds_are_kept_apart_or_set_against_the_rest_as_advised(labelled):
    kinds = ["none", "mixed", "vasodepressor"]
    with pytest.raises(InputError) as caught:
        labelled(kinds)
    cohorts = [labelled(kinds, override) for override in pasted(caught.value)]
    labels = [[subject.label for subject in cohort.subjects] for cohort in cohorts]
    assert labels == [kinds, ["other", "other", "vasodepressor"]]
