import pandas as pd
import pytest

from tests.cohorts import INSTANT, edit_csv, write_cohort


@pytest.mark.integration
def test_each_cell_is_the_study_that_its_keys_describe(tiltcast, tmp_path):
    study = (f"data.path={write_cohort(tmp_path, shift=0.5, tilt=300)}", *INSTANT)
    table = tiltcast("experiment=table_duration", *study).csv("table").set_index(["row", "column"])
    alone = tiltcast(*study, "epoch=1min", "epoch.layout=after", "signals.cleaning=smooth")
    cell = table.loc[("After only, smoothed", "1 minute")]
    assert cell["auc"] == pytest.approx(alone.metrics["metrics"]["auc"]["mean"])
    assert table["auc"].notna().sum() == 8
    assert "only 300 s precede" in table.loc[("Before and after, smoothed", "5 minutes"), "note"]


@pytest.mark.integration
def test_a_cell_has_its_own_cohort(tiltcast):
    rows = "{few:{simulate.subjects:12},more:{simulate.subjects:15}}"
    grid = f"table={{title:Size,rows:{rows},columns:{{HR:{{data.channels:HR}}}}}}"
    run = tiltcast("task=table", grid, "simulate.eeg=false", "cv.folds=2", *INSTANT)
    assert list(run.csv("table")["n_subjects"]) == [12, 15]


def test_named_windows_are_refused_before_any_study(tiltcast):
    windows = "epoch.windows={up:{start:10,end:60}}"
    run = tiltcast("experiment=table_duration", windows, *INSTANT, ok=False)
    assert "epoch.windows" in run.err
    assert "Cohort" not in run.out


@pytest.mark.integration
def test_a_cell_that_the_data_make_the_same_as_another_names_it(tiltcast, tmp_path):
    study = (f"data.path={write_cohort(tmp_path, 10, shift=0.5)}", *INSTANT, "cv.folds=2")
    table = tiltcast("experiment=table_variables", *study).csv("table")
    assert list(table["note"].notna()) == [False, True] * 2  # HR and SYS are both basic
    assert "After only; Basic variables" in table["note"][3]


@pytest.mark.integration
def test_leaving_out_the_family_that_has_the_signal_is_found_on_the_same_subjects(
    tiltcast, tmp_path
):
    study = (f"data.path={write_cohort(tmp_path, 60)}", *INSTANT)
    edit_csv(tmp_path / "4.csv", lambda t: t.assign(HR=t["HR"].mask(t["time"].between(430, 560))))
    table = tiltcast("experiment=table_signals", *study).csv("table").set_index("row")
    assert list(table["n_subjects"][:3]) == [59] * 3
    assert list(table.index[table["p_adjusted"] < 0.05]) == ["Without heart rate"]
    assert list(table.index[table["auc"].isna()]) == ["Without stroke volume", "Without EEG"]
    alone = tiltcast(*study, "data.without=[heart_rate]")
    assert alone.metrics["channels"] == ["SYS"]
    assert alone.metrics["metrics"]["auc"]["mean"] == pytest.approx(table["auc"].iloc[2])


@pytest.mark.parametrize(
    ("family", "derived"), [("heart_rate", "IBI CI SVRI RPP"), ("pressure", "MAP SVRI RPP")]
)
def test_a_channel_goes_with_the_family_that_it_is_computed_from(tiltcast, family, derived):
    keys = ("simulate.subjects=2", "simulate.eeg=false", "features.settings=minimal")
    run = tiltcast("task=features", *keys, f"data.without={family}")
    names = pd.read_parquet(run.folder / "features.parquet").filter(like="__")
    channels = {name.split("__")[0].partition("_")[2] for name in names}
    assert "SVI" in channels
    assert not channels & set(derived.split())
