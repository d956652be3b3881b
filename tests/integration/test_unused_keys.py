"""A key that a run calls unused changes none of its results."""

import pytest
import yaml

from pipeline.settings.settings import completed
from pipeline.settings.unused_keys import ignored_note
from tests.integration.workbench import BASE, KEYS, RUNS, python, run, set_up

pytestmark = pytest.mark.integration
# These are refused where they have no effect, so they cannot be passed over in silence.
REFUSED = ("from_run", "cv.permutations", "patient.", "features.path", "features.columns")
REFUSED += ("features.baselines", "features.window_samples", "features.last_s")
OTHER_VALUES = {key: value for key, (value, _) in KEYS.items() if not key.startswith(REFUSED)}
OTHER_VALUES |= {"selection": "sequential", "search": "random"}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    set_up(folder := tmp_path_factory.mktemp("project"))
    with python(folder) as process:
        yield folder, lambda keys, name=None: process.submit(run, keys, name).result()


@pytest.mark.parametrize("name", RUNS)
def test_all_of_them_at_once(project, name):
    folder, results = project
    keys = BASE | RUNS[name] | {"cache.enabled": "false"}
    before, _ = results(keys, f"run{list(RUNS).index(name)}")
    written = (folder / f"run{list(RUNS).index(name)}" / "config.yaml").read_text()
    config = completed(yaml.safe_load(written))
    unused = {key: v for key, v in OTHER_VALUES.items() if ignored_note(config, [f"{key}={v}"])}
    if keys.get("task") == "monitor":
        unused.pop("cv.by", None)  # refused too
    if name == "saved monitor":
        del unused["monitor.specificity"]  # refused too
    after, said = results(keys | unused)
    assert all(f"{key}={value}" in said for key, value in unused.items())
    assert len(unused) > 3
    assert after == before


def test_the_comparison_sees_a_key_that_is_used(project):
    keys = BASE | RUNS["sequential"]
    (before, _), (after, said) = map(project[1], [keys, keys | {"selection.n_estimators": 5}])
    assert "selection.n_estimators" not in said
    assert after != before
