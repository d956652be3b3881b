import json
from pathlib import Path

import numpy as np
import pytest

from pipeline.errors import InputError
from pipeline.monitoring.couceiro_monitor import Couceiro
from pipeline.monitoring.saved_monitor import FILE, SHIPPED, SavedMonitor, load, save
from pipeline.monitoring.tracks import follow
from pipeline.signals.live.stream import Monitor, State
from tests.monitoring import patients

STORED = Path(__file__).parent / "stored" / "format_1"


@pytest.mark.parametrize("kind", ["pressure", "couceiro", "eeg"])
def test_a_monitor_comes_back_as_it_was_saved(kind, tmp_path):
    saved = SavedMonitor(
        patients.METHODS[kind], patients.RULES[kind], ("007",), True, {"007": "a"}, {"007": ["1f"]}
    )
    save(saved, tmp_path)
    assert load(tmp_path) == load(tmp_path / "model") == saved


def test_a_couceiro_monitor_without_a_form_gets_the_features_it_was_fitted_on(tmp_path):
    save(SavedMonitor(Couceiro(), patients.RULES["couceiro"], (), True), tmp_path)
    content = json.loads((tmp_path / FILE).read_text())
    del content["options"]["form"], content["groups"], content["files"]
    (tmp_path / FILE).write_text(json.dumps(content))
    signals = patients.altered(patients.signals_of("couceiro", True), 170, 172, np.nan, ["ECG"])
    track = follow(load(tmp_path).method.tracker(signals, 0.0), 18, signals, patients.END)
    # The last second's features, as commit 1b5c8ee computed them.
    released = [-0.293, -0.003, 0.006, 0.0, 0.285, 4.935, 0.059, 0.067, 0.0]
    released += [0.0, 1.921, -0.979, 137.108, -0.296, 0.0, 0.005, 0.016, 0.285]
    assert track.features[-1] == pytest.approx(released, abs=2e-3)


@pytest.mark.parametrize("folder", [STORED, SHIPPED])
@pytest.mark.parametrize("faints", [False, True])
def test_a_stored_monitor_of_format_1_still_works(folder, faints):
    saved, signals = load(folder), patients.signals_of("series", faints)
    readings = Monitor(saved.method.tracker(signals, None), saved.rule).push(signals, patients.END)
    assert (State.ALARM in patients.states(readings)) is faints


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda c: c.update(format=2), "format is 2"),
        (lambda c: c.update(monitor="other"), "no monitor 'other'"),
        (lambda c: c.pop("rule"), "lacks 'rule'"),
        (lambda c: c["options"].update(unknown=1), "unknown"),
        (lambda c: c["rule"]["weights"].pop("fall"), "features"),
        (lambda c: c["rule"]["weights"].update(fall="1"), "not a finite number"),
        (lambda c: c["rule"].update(threshold=float("nan")), "not a finite number"),
        (lambda c: c["rule"].update(threshold=2), "always or never"),
        (lambda c: c["rule"].update(intercept=50), "always or never"),
        (lambda c: c["rule"].update(intercept=-1e9), "always or never"),
        (lambda c: c["rule"]["weights"].update(fall=-0.1), "no fit gives fall"),
        (lambda c: c["rule"]["weights"].update(slowing=1e300), "no fit gives slowing"),
        (
            lambda c: c["rule"].update(weights=dict.fromkeys(c["rule"]["weights"], 0)),
            "every weight",
        ),
        (lambda c: c.update(simulated="false"), "'simulated' holds the wrong"),
        (lambda c: c.update(subjects="abc"), "'subjects' holds the wrong"),
        (lambda c: c.update(format=True), "'format' holds the wrong"),
        (lambda c: c["options"].update(specificity=7), r"between 0 and 1.* not 7\. Fit"),
        (lambda c: c["options"].clear(), "lacks 'specificity'"),
    ],
)
def test_a_damaged_file_is_refused(damage, message, tmp_path):
    content = json.loads((STORED / FILE.name).read_text())
    damage(content)
    (tmp_path / FILE.name).write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        load(tmp_path)


@pytest.mark.parametrize("content", [b"", b"[]", b'{"format": 1', b"\x80\x04"])
def test_what_is_no_monitor_is_refused(content, tmp_path):
    (tmp_path / FILE.name).write_bytes(content)
    with pytest.raises(InputError, match="cannot be used"):
        load(tmp_path)
