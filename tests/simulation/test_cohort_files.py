from dataclasses import replace

import edfio
import numpy as np
import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.recordings.channels.catalogue import BASIC, EXTRA
from pipeline.simulation.cohort_files import write_cohort, write_subject
from tests import defaults

SHORT = defaults.simulation(subjects=5, eeg=False, upright_s=600)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_manifest_and_beat_files(tmp_path):
    cohort = pd.read_csv(write_cohort(SHORT, tmp_path), index_col="subject")
    assert list(cohort.index) == [f"sim-00{n}" for n in range(1, 6)]
    assert cohort.label.value_counts().to_dict() == {"syncope": 3, "no syncope": 2}
    assert set(cohort.response) == {"control", "vasodepressor", "mixed", "cardioinhibitory"}
    assert (cohort.syncope.notna() == (cohort.label == "syncope")).all()
    assert (cohort.simulated == "yes").all() and (cohort.tilt >= 460).all()
    for row in cohort.itertuples():
        beats = pd.read_csv(tmp_path / row.files)
        assert list(beats) == ["time", *BASIC, *EXTRA]
        assert beats.time.is_monotonic_increasing and beats.time.iloc[-1] > row.tilt_down
        assert 0.01 < beats.SYS.isna().mean() < 0.1


def test_waveform_files_and_their_unlisted_truth(tmp_path):
    row = write_subject(replace(SHORT, eeg=True, waveforms=True), 0, tmp_path)
    assert row["files"] == "sim-001/beats.csv|sim-001/eeg.edf|sim-001/waveforms.edf"
    assert row["offsets"] == "0|0|0"
    eeg, waveforms = (edfio.read_edf(tmp_path / name) for name in row["files"].split("|")[1:])
    assert eeg.labels == ("EEG C3-O1", "EEG C4-O2")
    assert waveforms.labels == ("ECG", "PPG", "ICG", "EEG Fp1")
    spectrum = np.abs(np.fft.rfft(eeg.signals[0].data[: 100 * 200]))
    assert np.fft.rfftfreq(100 * 200, 1 / 200)[spectrum.argmax()] == 50
    r_peaks = pd.read_csv(tmp_path / "sim-001" / "truth.csv").r_peak
    assert waveforms.signals[0].data[(250 * r_peaks).round().astype(int)].min() > 0.8


def test_a_subject_depends_on_the_seed_alone(tmp_path):
    full = replace(SHORT, eeg=True, waveforms=True)
    variants = {
        "first": full,
        "again": replace(full, subjects=99),
        "beats only": SHORT,
        "reseeded": replace(SHORT, seed=1),
    }
    files = {}
    for name, simulation in variants.items():
        write_subject(simulation, 2, tmp_path / name)
        files[name] = contents(tmp_path / name / ("sim-1-003" if simulation.seed else "sim-003"))
    assert files["first"] == files["again"]
    assert files["beats only"]["beats.csv"] == files["first"]["beats.csv"]
    assert files["reseeded"]["beats.csv"] != files["first"]["beats.csv"]


@pytest.mark.parametrize(
    "setting", [{"subjects": 0}, {"subjects": 2.5}, {"effect": -1}, {"effect": "big"}, {"seed": -1}]
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=f"simulate.{next(iter(setting))} is"):
        defaults.simulation(**setting)
