import pytest

from pipeline.analyses.finished_runs import FinishedRun
from pipeline.analyses.run_labels import run_labels
from pipeline.cli.composition import compose_settings
from pipeline.options import flatten
from pipeline.settings.unused_keys import unused_keys


def run(name, typed, untyped=""):
    config = compose_settings([*typed.split(), *untyped.split()]).model_dump(mode="json")
    config["simulate"]["seed"] = "seed"
    unused = unused_keys(config)
    return FinishedRun(name, typed.split(), flatten(config), unused, {}, None, (), [], [])


@pytest.mark.parametrize(
    ("commands", "labels"),
    [
        (["epoch=1min model=svm", "epoch=90s model=svm"], ["epoch=1min", "epoch=90s"]),
        (["data.channels=[HR] n_jobs=1", "n_jobs=2"], ["data.channels=[HR]", "data.channels=null"]),
        (["model=rf seed=1", "seed=2"], ["seed=1", "seed=2"]),
        (["model=svm", ""], ["model=svm", "model=rf"]),
        (["search=none search.trials=3", "search=none search.trials=4"], ["", ""]),
        (
            ["search=none search.trials=3", "search.trials=3", "search.trials=4"],
            ["search=none", "search=mipego search.trials=3", "search=mipego search.trials=4"],
        ),
        (["experiment=best", "experiment=quick"], ["experiment=best", "experiment=quick"]),
    ],
)
def test_a_label_has_what_was_typed_differs_and_was_used(commands, labels):
    runs = [run(str(number), typed) for number, typed in enumerate(commands)]
    found = run_labels(runs)
    assert [sorted(found[each.name].split()) for each in runs] == [
        sorted(t.split()) for t in labels
    ]


def test_an_edited_config_file_shows_though_nothing_was_typed():
    runs = [run("a", "model=svm", "cv.folds=3"), run("b", "model=svm")]
    assert run_labels(runs) == {"a": "cv.folds=3", "b": "cv.folds=5"}
