from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from tests.cohorts import INSTANT, write_cohort


@pytest.fixture(scope="module")
def study(tiltcast, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    manifest = write_cohort(folder, 24, group=np.arange(24) // 2)
    keys = ("cv.folds=3", "cv.repeats=2", "seed=7", "epoch=1min", "report.dpi=300")
    return folder, tiltcast(f"data.path={manifest}", *INSTANT, *keys)


def test_each_epoch_has_its_own_row_in_the_first_table(study):
    folder, run = study
    cells = run.csv("characteristics").set_index("Characteristic")["Label: syncope"]
    for epoch, start in (("before", 320), ("after", 420)):
        rates = (pd.read_csv(folder / f"{k}.csv")["HR"] for k in range(1, 24, 2))
        mean = np.mean([rate[start : start + 60].median() for rate in rates])
        assert cells[f"Heart rate in bpm, {epoch} the tilt, mean (SD)"].startswith(f"{mean:.3g} (")


def test_the_roc_figure_states_its_auc_at_the_resolution_asked_for(study):
    figures, auc = study[1].folder / "figures", study[1].metrics["metrics"]["auc"]
    assert f"AUC {auc['mean']:.2f}" in (figures / "roc.svg").read_text("utf-8")
    for file in figures.glob("*.png"):
        with Image.open(file) as image:
            assert round(image.info["dpi"][0]) == 300


def test_the_methods_have_this_runs_settings_and_no_others(study):
    run = study[1]
    methods = (run.folder / "methods.txt").read_text("utf-8")
    for fact in ("24 rows of 12 people", "3-fold", "repeated 2 times", "seed 7", "+20 to +80 s"):
        assert fact in methods
    for unused in ("Boruta", "MIP-EGO", "EEG", "tsfresh", "adjusted"):
        assert unused not in methods
    assert "24 rows of 12 people" in run.metrics["verdict"]


def test_the_requirements_pin_what_is_installed(study):
    lines = (study[1].folder / "requirements.txt").read_text("utf-8").splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    assert {"numpy", "scikit-learn", "hydra-core", "tsfresh"} <= pins.keys()
    assert "tiltcast" not in pins
    assert all(version(name) == pinned for name, pinned in pins.items())
