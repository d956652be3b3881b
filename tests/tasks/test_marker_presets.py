"""The published methods, run as a user would run them."""

import numpy as np
import pandas as pd
import pytest

from pipeline.features.sets.ebden import markers
from pipeline.recordings.recording import Signal
from pipeline.simulation.cohort_files import write_cohort
from tests import defaults

FEW = ("simulate.subjects=10", "simulate.upright_s=600", "cv.folds=2", "search.folds=2")


def features_of(outcome):
    table = pd.read_parquet(outcome.folder / "features.parquet")
    return table.filter(like="__")


@pytest.fixture(scope="module")
def waveforms_only(tmp_path_factory):
    """A cohort whose manifest lists the raw waveforms and no beat file."""
    folder = tmp_path_factory.mktemp("waveforms")
    manifest = write_cohort(
        defaults.simulation(subjects=2, eeg=False, waveforms=True, upright_s=600), folder
    )
    cohort = pd.read_csv(manifest).drop(columns="offsets")
    cohort.assign(files=cohort.subject + "/waveforms.edf").to_csv(manifest, index=False)
    return manifest


def test_ebdens_markers_from_an_ecg_are_those_of_the_true_beats(tiltcast, waveforms_only):
    found = features_of(tiltcast("task=features", "features=ebden", f"data.path={waveforms_only}"))
    for row, (sigma, delta) in zip(
        pd.read_csv(waveforms_only).itertuples(), found.to_numpy(), strict=True
    ):
        r_peaks = pd.read_csv(waveforms_only.parent / row.subject / "truth.csv").r_peak.to_numpy()
        intervals = Signal(r_peaks[1:], 1000 * np.diff(r_peaks), "ms")
        expected = markers(intervals.between(row.tilt + 60, row.tilt + 300))
        assert (sigma, delta) == pytest.approx(expected, rel=0.03)


def test_felixs_features_do_not_depend_on_the_rate_or_the_unit(tiltcast, tmp_path):
    random = np.random.default_rng(0)
    hz, phases = random.uniform(1, 38, (60, 1)), random.uniform(0, 7, (60, 1))
    rows = ["subject,label,files,tilt,tilt_down"]
    for name, rate, unit, scale in (("a", 1000, "uV", 1), ("b", 256, "mV", 1e-3)):
        times = np.arange(150 * rate) / rate
        eeg = sum(
            30 / f * np.sin(2 * np.pi * f * times + p) for f, p in zip(hz, phases, strict=True)
        )
        eeg += 40 * np.sin(2 * np.pi * 50 * times) * (name == "a")  # and mains in one of them
        table = pd.DataFrame({"time": times, f"EEG Fp1 ({unit})": scale * eeg})
        table.to_parquet(tmp_path / f"{name}.parquet")
        rows.append(f"{name},{int(name == 'a')},{name}.parquet,82,146")
    (tmp_path / "cohort.csv").write_text("\n".join(rows))
    outcome = tiltcast("task=features", "features=felix", f"data.path={tmp_path / 'cohort.csv'}")
    found = features_of(outcome)
    assert found.shape == (2, 63) and found.notna().all(axis=None)
    np.testing.assert_allclose(*found.filter(like="_db").to_numpy(), atol=0.2)
    # The notch takes a moment to settle at each end, which shows in the 10 s window.
    np.testing.assert_allclose(*found.filter(regex="amplitude$").to_numpy(), rtol=0.01)


@pytest.mark.integration
@pytest.mark.parametrize(
    ("preset", "count"),
    [("ebden", 2), ("ebden_published", 2), ("felix", 2), ("felix_published", 2), ("couceiro", 29)],
)
def test_each_preset_runs_without_data(tiltcast, preset, count):
    outcome = tiltcast(f"experiment={preset}", *FEW)
    assert outcome.metrics["simulated"] and outcome.metrics["n_subjects"] == 10
    assert outcome.csv("selected_features").feature.nunique() == count


@pytest.mark.integration
@pytest.mark.parametrize(("seconds", "accuracy"), [(60, 0.987), (30, 0.941)])
def test_felixs_published_table(tiltcast, real_data, seconds, accuracy):
    """The expected values are scikit-learn's linear SVM over 200 splits of 22 and 14 patients."""
    outcome = tiltcast(
        f"data.path={real_data / 'felix-eeg-table.csv'}",
        "data.label=symptoms",
        "features=table",
        f"features.columns=[amplitude_last_{seconds}s,delta_db_last_{seconds}s]",
        "features.baselines=[amplitude_rest,delta_db_rest]",
        *("selection=none", "model=linear_svm", "search=none"),
        *("model.scale=false", "decision.calibrate=false", "cv.folds=3", "cv.repeats=50"),
    )
    assert outcome.metrics["metrics"]["accuracy"]["mean"] == pytest.approx(accuracy, abs=0.015)
