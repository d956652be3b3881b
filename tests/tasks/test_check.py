import re

import numpy as np
import pandas as pd
import pytest

from tests.cohorts import INSTANT, edit_csv, write_cohort
from tests.recordings.exports import NAME, edf, nova, table, write
from tests.signals.heartbeats import RATE, beat_times, draw, ecg_beat, ppg_beat

SHORT = ("epoch.before_s=30", "epoch.after_s=30", "exclusion.max_gap_s=20")
ODD = "=<b>007"


def beats(seed, seconds):
    rng = np.random.default_rng(seed)
    times = np.arange(seconds) + rng.uniform(0, 0.3, seconds)
    return times.round(3), rng.normal(120, 4, seconds).round(1)


def manifest(folder, rows):
    columns = ["subject", "label", "files", "tilt"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "cohort.csv", index=False)
    return f"data.path={folder / 'cohort.csv'}", *SHORT


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    """The fainters' recordings are shorter, come from another device and have gaps."""
    folder, rows = tmp_path_factory.mktemp("flawed"), []
    for i in range(14):
        times, systolic = beats(i, 200 + i - 60 * (i % 2))
        if i % 2:
            lines = [
                f"{t};{v * (not 90 < t < 100)};;;" for t, v in zip(times, systolic, strict=True)
            ]
            nova(folder / f"{i}.csv", "reSYS(mmHg)", lines)
        else:
            systolic[5] = 450 if i == 0 else systolic[5]
            table(folder / f"{i}.csv", {"time": times, "SYS": systolic})
        rows.append([f"s{i:02}", "yes" if i % 2 else "no", f"{i}.csv", 60])
    times, systolic = beats(0, 200)
    table(
        folder / "gap.csv", {"time": times, "SYS": np.where(abs(times - 95) < 12, np.nan, systolic)}
    )
    write(folder / "cut.csv", "time,SYS,DIA\n1,120,80\n2,121,80\n3,1")
    rows += [["gap", "yes", "gap.csv", 60], ["cut", "no", "cut.csv", 60]]
    return manifest(folder, [*rows, [ODD, "yes", "none.csv", 60], ["early", "no", "0.csv", 30]])


@pytest.fixture(scope="module")
def checked(tiltcast, cohort):
    return tiltcast("task=check", *cohort)


def test_exclusions_are_those_of_the_study(tiltcast, cohort, checked):
    reasons = checked.csv("exclusions").set_index("subject")["reason"]
    assert set(reasons.index) == {"gap", "cut", f"'{ODD}", "early"}
    assert "exclusion.max_gap_s" in reasons["gap"]
    assert "cut.csv, line 4" in reasons["cut"]
    assert tiltcast("task=features", *cohort).csv("exclusions").equals(checked.csv("exclusions"))
    assert "14 of 18 subjects would enter" in checked.report


def test_each_shortcut_is_warned_of(checked):
    for code in ("length_shortcut", "device_shortcut", "missingness_shortcut"):
        assert checked.said(code, checked.out)
        assert checked.said(code, checked.report)


def test_gaps_implausible_values_and_traces(checked):
    facts = checked.csv("channels").set_index("subject")
    assert facts.loc["s01", "longest_gap_s"] == pytest.approx(10, abs=0.3)
    assert facts.loc["s01", "lost_in_epochs"] == pytest.approx(10 / 60, abs=0.01)
    assert facts["implausible"][lambda count: count > 0].to_dict() == {"s00": 1, "early": 1}
    subjects = checked.csv("subjects").set_index("subject")
    assert set(subjects.index[subjects["figure"].isna()]) == {"cut", f"'{ODD}"}
    assert checked.report.count("<img") == len(list(checked.folder.glob("figures/*.png"))) == 16


def test_names_stay_out_and_text_stays_text(checked):
    assert ODD not in checked.report
    assert "=&lt;b&gt;007" in checked.report
    assert NAME not in checked.out
    for path in checked.folder.glob("*.*"):
        assert path.is_dir() or NAME.encode() not in path.read_bytes()


def test_strict_makes_an_unreadable_file_fatal(tiltcast, cohort):
    assert "data.strict" in tiltcast("task=check", "data.strict=true", *cohort, ok=False).err


def test_a_sound_cohort_gets_no_warning(tiltcast, tmp_path):
    for i in range(4):
        leads = np.random.default_rng(i).normal(0, 20, (5, 2400))
        labels = ("C3", "O1", "C4", "O2", "Cz")
        edf(tmp_path / f"{i}.edf", [(n, "uV", 20, v) for n, v in zip(labels, leads, strict=True)])
    cohort = manifest(tmp_path, [[i, i % 2, f"{i}.edf", 60] for i in range(4)])
    outcome = tiltcast("task=check", "cv.folds=2", *cohort)
    assert "All 4 subjects would enter the study, with 2 channels and no warnings" in outcome.out
    assert "EEG_Cz" in next(line for line in outcome.out.splitlines() if "left out" in line)


def test_unknown_channels_are_shown_before_the_error(tiltcast, tmp_path):
    table(tmp_path / "a.csv", dict(zip(("time", "Druk"), beats(0, 200), strict=True)))
    outcome = tiltcast("task=check", *manifest(tmp_path, [["a", "", "a.csv", 60]]), ok=False)
    assert "data.rename" in outcome.err
    assert ">Druk</td>" in outcome.report
    assert outcome.said("training_would_stop", outcome.report)


@pytest.mark.integration
def test_length_gives_the_real_cohorts_label_away(tiltcast, real_data):
    path = f"data.path={real_data / 'tilt-cohort/cohort.csv'}"
    outcome = tiltcast(
        "task=check", path, "data.columns=[BP,HR]", "data.rate=20", "epoch.before_s=90"
    )
    length = outcome.metrics["shortcuts"][0]
    assert (length["kind"], length["predicts"]) == ("Recording length", True)
    assert length["auc"] == pytest.approx(0.97, abs=0.005)


def test_an_assumed_common_start_is_warned_of(tiltcast, tmp_path):
    for name in ("SYS", "MAP"):
        table(tmp_path / name, dict(zip(("time", name), beats(0, 200), strict=True)))
    outcome = tiltcast("task=check", *manifest(tmp_path, [["a", "no", "SYS|MAP", 60]]))
    assert "such as a, files without a common clock" in outcome.out


def test_the_page_holds_few_traces_with_the_troubled_first(tiltcast, tmp_path, monkeypatch):
    monkeypatch.setattr("pipeline.reports.check_page.SHOWN_TRACES", 2)
    path = write_cohort(tmp_path, subjects=6, shift=20, **{"<i>ward": "a"})
    edit_csv(path, lambda t: t.assign(tilt=[400, 400, 400, 200, 400, 20]))
    outcome = tiltcast("task=check", f"data.path={path}", *SHORT)
    assert re.findall(r"<h3><a [^>]*>(\w+)", outcome.report) == ["s05", "s03"]
    links = set(re.findall(r'href="(figures/[^"]+)"', outcome.report))
    assert len(links) == 6
    assert all((outcome.folder / link).is_file() for link in links)
    assert outcome.metrics["tilt"]["distant_rises_s"] == pytest.approx(
        {"s03": 200, "s05": 380}, 0.06
    )
    assert list(outcome.csv("exclusions")["subject"]) == ["s05"]
    assert "&lt;i&gt;ward" in outcome.report  # an unused column, in the account of the manifest


@pytest.mark.integration
def test_a_change_of_lead_is_told_and_surrogates_have_figures(tiltcast, tmp_path):
    rows = []
    for i in range(8):
        beats = beat_times(75, 0.9 + i / 100)
        ecg, ppg = draw(ecg_beat, beats, 75), draw(ppg_beat, beats + 0.4, 75, noise=0.002)
        time = np.arange(len(ecg)) / RATE
        first = np.where((time > 45) & (i == 0), 0, ecg)
        ppg = np.where((time > 50) & (i == 1), np.nan, ppg)
        columns = {"time": time, "II (mV)": first, "V5 (mV)": ecg, "PPG": ppg}
        pd.DataFrame(columns).round(4).to_csv(tmp_path / f"{i}.csv", index=False)
        rows.append([f"s{i}", i % 2, f"{i}.csv", 35])
    cohort = (*manifest(tmp_path, rows), "epoch.guard_s=0", "cv.folds=2")

    def is_told(run, where):
        told = {"source": "V5", "preferred": "ECG", "subjects": ["s0"]}
        return told in [message.facts for message in run.said("beats_from_other_source", where)]

    checked = tiltcast("task=check", *cohort, "data.channels=[HR,PAT]")
    assert is_told(checked, checked.out)
    facts = checked.csv("channels").set_index(["channel", "subject"])
    assert facts.loc["PAT", "typical"].to_numpy() == pytest.approx(400 - 0.668 * 45, abs=6)
    assert facts.loc[("PAT", "s1"), "longest_gap_s"] == pytest.approx(15, abs=1.5)
    assert facts.loc[["LVET", "SI", "RI"], "typical"].notna().all()
    study = tiltcast(*cohort, *INSTANT, "data.channels=[HR]")
    assert is_told(study, " ".join(study.metrics["doubts"]))


def test_the_advice_for_a_short_baseline_can_be_followed(tiltcast, tmp_path):
    table(tmp_path / "a.csv", dict(zip(("time", "SYS"), beats(0, 200), strict=True)))
    cohort = ("task=check", *manifest(tmp_path, [["a", "no", "a.csv", 40]]))
    (advice,) = set(re.findall(r"set (epoch\S+)", tiltcast(*cohort).out))
    assert tiltcast(*cohort, advice).csv("exclusions").empty


@pytest.mark.integration
def test_the_size_counts_people_and_the_centre_is_tried(tiltcast, tmp_path):
    rows = np.arange(24)
    cohort = write_cohort(tmp_path, 24, group=rows // 4 * 2 + rows % 2, centre=rows % 2)
    run = tiltcast("task=check", f"data.path={cohort}", "features=physiology", "cv.by=centre")
    assert run.metrics["size"]["n_subjects"] == 12
    assert "is too small" in run.report
    assert [message.facts["auc"] for message in run.said("centre_shortcut", run.out)] == [1]
    (stop,) = run.said("training_would_stop", run.out)
    assert str(stop.facts["cause"]).startswith("cv.by: no subject with '0'")
