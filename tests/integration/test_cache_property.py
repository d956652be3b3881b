"""Whatever is edited, in any order, the cache gives what a new process computes without it."""

import os
import random
import re
from functools import partial

import pandas as pd
import pytest
import yaml

from pipeline.options import flatten
from tests import defaults
from tests.cohorts import edit_csv
from tests.integration.workbench import BASE, KEYS, RUNS, python, reload, run, set_up

pytestmark = pytest.mark.integration
SEED = int(os.environ.get("TILTCAST_TEST_SEED", 0))
SHARES = 3


def count_up(file, pattern, folder):
    """Within the second and at the same length, so that Python's .pyc file still passes."""
    path, before = folder / file, (folder / file).stat()
    text, count = re.subn(f"(?<={pattern})\\d", lambda m: str(int(m[0]) + 1), path.read_text())
    assert count == 1
    path.write_text(text)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def edit_forest(change, folder):
    model = yaml.safe_load((file := folder / "conf/model/rf.yaml").read_text())
    change(model)
    file.write_text(yaml.safe_dump(model, sort_keys=False))


def edit_table(file, change, folder):
    edit_csv(folder / file, change)


def move_recording(folder):
    (folder / "data/moved").mkdir()
    (folder / "data/moved/7.csv").write_bytes((folder / "data/7.csv").read_bytes())
    edit_csv(folder / "data/cohort.csv", lambda t: t.replace("7.csv", "moved/7.csv"))


def reverse_space(model):
    model["space"] = dict(reversed(model["space"].items()))


def swap_labels(table):
    table.loc[[8, 9], "label"] = table.loc[[9, 8], "label"].to_numpy()
    return table


MANIFEST = partial(partial, edit_table, "data/cohort.csv")
# Each edit of a file, with a run whose results it changes.
EDITS = {
    "a feature function": (partial(count_up, "my_features.py", r"SCALE \+ "), "study"),
    "its constant": (partial(count_up, "params.py", "LAG = "), "features"),
    "its late import": (partial(count_up, "late.py", "SCALE = "), "features"),
    "a reader": (partial(count_up, "my_reader.py", r"name\) \+ "), "own reader"),
    "the reader's constant": (partial(count_up, "params.py", "SHIFT = "), "own reader"),
    "the folder that the reader sees": (move_recording, "own reader"),
    "an estimator": (partial(count_up, "my_models.py", r"POWER \+ "), "own model"),
    "the estimator's constant": (partial(count_up, "params.py", "POWER = "), "own model"),
    "the order of a space": (partial(edit_forest, reverse_space), "study"),
    "a baseline's file": (
        partial(edit_forest, lambda m: m["estimator"].update(ccp_alpha=0.1)),
        "svm",
    ),
    "a recording": (partial(edit_table, "data/3.csv", lambda t: t.assign(HR=t["HR"] + 1)), "study"),
    "a file beside it": (lambda folder: (folder / "data/alone/letter.pdf").touch(), "check"),
    "a tilt": (MANIFEST(lambda t: t.assign(tilt=t["tilt"] - 5 * (t.index == 6))), "study"),
    "two labels": (MANIFEST(swap_labels), "study"),
    "the groups": (MANIFEST(lambda t: t.assign(group=pd.Series(t.index // 2))), "study"),
    "the ages": (MANIFEST(lambda t: t.assign(age=20 + t.index)), "study"),
}


def test_every_key_that_can_change_a_result_is_edited():
    config = defaults.settings().model_dump(exclude={"cache", "cache_dir", "dask", "mlflow"})
    choices = {f"{group}.name" for group in ("features", "selection", "model", "search", "monitor")}
    of_a_file = (
        "model.title",
        "model.estimator",
        "model.space",
        "model.candidates",
        "model.members",
    )
    of_a_stream = ("monitor.shipped", "monitor.replay", "monitor.speed", "monitor.tilt_s")
    keys = {key for key in flatten(config) if not key.startswith(of_a_file + of_a_stream)}
    assert keys - choices <= KEYS.keys()


@pytest.mark.parametrize("share", range(SHARES))
def test_after_any_edits_the_cache_gives_the_computed_results(tmp_path, share):
    set_up(tmp_path)
    steps = [*KEYS, *EDITS]
    random.Random(SEED).shuffle(steps)
    chance, served = random.Random(f"{SEED} {share}"), 0

    def anew(keys):
        with python(tmp_path) as process:
            return process.submit(run, keys).result()

    with python(tmp_path) as notebook:
        for step in steps[share::SHARES]:
            change, name = EDITS.get(step) or KEYS[step]
            keys = BASE | RUNS[name]
            before, _ = notebook.submit(run, keys).result()
            if step in EDITS:
                change(tmp_path)
            else:
                keys[step] = change
            if chance.random() < 0.5:
                module = chance.choice(["my_features", "my_reader", "my_models", "params"])
                notebook.submit(reload, module).result()
            computed, _ = anew(keys | {"cache.enabled": "false", "n_jobs": 1})
            assert step in KEYS or computed != before, f"{step} was to change the results"
            runs = [lambda keys: notebook.submit(run, keys).result(), anew]
            for cached in chance.sample(runs, 2):
                found, said = cached(keys)
                assert found == computed, step
            served += "found in the cache" in said
    assert served > 0.9 * len(steps) / SHARES
