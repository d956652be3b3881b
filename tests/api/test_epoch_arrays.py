import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_predict

from pipeline import InputError, load_epochs, run_study
from tests.cohorts import INSTANT, noisy_table, write_cohort, write_table


@pytest.fixture(scope="module")
def cohort(tmp_path_factory, cache_dir):
    folder = tmp_path_factory.mktemp("cohort")
    manifest = write_cohort(folder, 30, shift=0.4, group=np.arange(30) // 2)
    gappy = pd.read_csv(folder / "4.csv")
    gappy.loc[430:560, "HR"] = np.nan
    gappy.to_csv(folder / "4.csv", index=False)
    keys = (f"data.path={manifest}", *INSTANT, f"cache_dir={cache_dir}", "n_jobs=1")
    return folder, load_epochs(*keys), run_study(*keys, verbose=0)


def test_the_arrays_are_the_files_values_for_the_studys_subjects(cohort):
    folder, epochs, study = cohort
    assert list(epochs.subjects) == list(study.features.index)
    assert list(epochs.exclusions["subject"]) == ["s04"]
    assert list(epochs.labels) == list(study.predictions["label"])
    after = epochs.array("after", ["HR", "SYS"])
    assert after[4] == pytest.approx(pd.read_csv(folder / "5.csv")[420:600][["HR", "SYS"]].T)
    assert epochs.array("before").shape == (29, len(epochs.channels), 180)
    for train, test in study.splits:
        assert not set(epochs.groups[train]) & set(epochs.groups[test])
    for arguments in (["upright"], ["after", ["hr"]], ["after", []]):
        with pytest.raises(InputError, match="The study has"):
            epochs.array(*arguments)


def test_another_model_is_scored_on_the_splits_and_tested_as_in_a_comparison(cohort):
    _, epochs, study = cohort
    X = (epochs.array("after") - epochs.array("before")).mean(axis=2)
    risk = cross_val_predict(
        LogisticRegression(), X, epochs.labels, cv=study.splits, method="predict_proba"
    )[:, 1]
    result = study.compare(pd.Series(risk, epochs.subjects)[::-1])
    aucs = [roc_auc_score(epochs.labels[test], risk[test]) for _, test in study.splits]
    t = stats.ttest_rel(aucs, study.folds["auc"]).statistic / np.sqrt(1 + 5 / 4)
    assert result.auc == pytest.approx(np.mean(aucs))
    assert result.difference == pytest.approx(result.auc - study.metrics.loc["auc", "mean"])
    assert result.p == pytest.approx(2 * stats.t.sf(abs(t), 4))


def test_probabilities_that_do_not_fit_the_subjects_are_refused(cohort):
    own = cohort[2].predictions.set_index("subject")["probability"]
    for wrong in (
        own.to_numpy(),
        own.reset_index(drop=True),
        own[1:],
        pd.concat([own, own[:1]]),
        pd.concat([own, pd.Series({"s04": 0.5})]),
        own.where(own < own.max()),
        own.map("about {}".format),
    ):
        with pytest.raises(InputError, match="compare"):
            cohort[2].compare(wrong)


@pytest.mark.parametrize("classes", [2, 3])
def test_a_studys_own_predictions_do_not_differ_from_it_in_any_repeat(tmp_path, classes):
    X, y = noisy_table(45, classes=classes)
    _, *keys = write_table(tmp_path / "t.csv", X, y)
    table = pd.read_csv(tmp_path / "t.csv").assign(label=y)
    keys += ["cv.repeats=2", "cache.enabled=false", "n_jobs=1", f"data.multiclass={classes > 2}"]
    study = run_study(*keys, cohort=table, verbose=0)
    own = study.predictions.set_index("subject")
    by_class = own.filter(like="probability_").rename(columns=lambda name: name[-1])
    result = study.compare(own["probability"] if classes == 2 else by_class)
    assert (result.difference, result.p, len(study.splits)) == (0, 1, 10)


@pytest.mark.integration
def test_eeg_has_an_array_of_its_own(cache_dir):
    epochs = load_epochs("simulate.subjects=2", "features=changes", f"cache_dir={cache_dir}")
    with pytest.raises(InputError, match="200 Hz"):
        epochs.array("after")
    assert epochs.array("after", "EEG_C3-O1").shape == (2, 1, 36_000)
