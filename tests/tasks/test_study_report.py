import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import confusion_matrix, roc_auc_score

from tests.cohorts import INSTANT, edit_csv, write_cohort

AGES = [17, 18, 39, 40, None, *[30] * 15, *[70] * 20]
SEXES = ["F", "F", "M", "M"] * 10


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("cohort"), 40, shift=0.5, age=AGES, sex=SEXES)


@pytest.fixture(scope="module")
def run(tiltcast, manifest):
    return tiltcast(f"data.path={manifest}", *INSTANT, "report.shap_features=4")


def test_the_bands_are_the_files_quartiles_within_the_epochs(run, manifest):
    signals = run.csv("signals").query("channel == 'HR' and label == 'syncope'")
    assert signals["seconds"].tolist() == [*range(-200, -20), *range(20, 200)]
    rates = np.array([pd.read_csv(manifest.with_name(f"{n}.csv"))["HR"] for n in range(1, 40, 2)])
    expected = np.percentile(rates[:, 400 + signals["seconds"].astype(int)], [25, 50, 75], axis=0)
    assert pytest.approx(expected, abs=0.002) == signals[["q1", "median", "q3"]].to_numpy().T


def test_the_page_opens_with_the_signals_and_its_contents_lead_to_each_part(run):
    parts = re.findall(r'<h2 id="(.*?)">(.*?)</h2>', run.report)
    assert [heading for _, heading in parts[:2]] == ["The signals", "What the models relied on"]
    assert re.findall(r'<a href="#(.*?)">(.*?)</a>', run.report) == parts
    assert run.report.index('class="doubts"') < run.report.index("<nav")


def test_every_figure_is_also_saved_as_vectors(run):
    pictures = sorted((run.folder / "figures").glob("*.png"))
    assert {f"shap_fold_{fold}" for fold in range(5)} < {path.stem for path in pictures}
    for picture in pictures:
        tags = {
            node.tag.partition("}")[2]
            for node in ElementTree.parse(picture.with_suffix(".svg")).iter()
        }
        assert {"path", "text"} <= tags
        assert "image" not in tags


def test_the_unlisted_features_share_one_row_and_all_still_add_up(run):
    shap = run.csv("shap")
    assert shap.groupby("subject").size().tolist() == [5] * 40
    assert shap["feature"].nunique() == 5
    total = shap.groupby("subject")["shap"].sum() + shap.groupby("subject")["base"].first()
    assert total.to_numpy() == pytest.approx(run.csv("predictions")["probability"].to_numpy())


def test_the_auc_by_sex_and_age_ranks_a_groups_subjects_within_each_fold(run):
    groups = run.csv("subgroups").set_index(["by", "group"])
    assert groups.loc["age", "n_subjects"].to_dict() == {
        "under 18": 1,
        "18 to 39": 17,
        "40 to 59": 1,
        "60 or over": 20,
        "not given": 1,
    }
    assert np.isnan(groups.loc[("age", "under 18"), "auc"])
    found = run.csv("predictions").assign(age=AGES, sex=SEXES)
    for group, query in {
        ("sex", "female"): "sex == 'F'",
        ("age", "60 or over"): "age > 59",
    }.items():
        parts = [own for _, own in found.query(query).groupby("fold") if own["label"].nunique() > 1]
        aucs = [roc_auc_score(own["label"], own["probability"]) for own in parts]
        weights = [own["label"].value_counts().prod() / (len(own) + 1) for own in parts]
        assert groups.loc[group, "auc"] == pytest.approx(np.average(aucs, weights=weights))
    assert groups.loc[("all", "all"), "auc"] == run.metrics["metrics"]["auc"]["mean"]


def test_the_net_benefit_follows_from_the_folds_thresholds(run):
    found = run.csv("predictions").merge(run.csv("folds"), on="fold")
    row = run.csv("net_benefit").set_index("threshold").loc[0.2]
    for policy, least in {"early_stop": found["threshold"], "model": 0.2, "stop_all": 2}.items():
        _, fp, _, tp = confusion_matrix(found["label"], found["probability"] >= least).ravel()
        assert row[policy] == pytest.approx((tp - fp / 4) / 40)
    assert row["stop_none"] == pytest.approx(0.5 - 0.5 / 4)


@pytest.mark.integration
def test_a_shortcut_is_named_in_the_verdict_itself(tiltcast, tmp_path):
    manifest = write_cohort(tmp_path)
    for case in range(1, 20, 2):
        edit_csv(tmp_path / f"{case}.csv", lambda t: t.assign(HR=t["HR"].mask(t["time"] % 50 < 15)))
    verdict = tiltcast(f"data.path={manifest}", *INSTANT).metrics["verdict"]
    assert re.search("better than guessing.* may be a shortcut.* alone predicts the label", verdict)
