from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from pipeline import read_recording
from pipeline.cohort.column_checks import unused_vital_signs
from pipeline.cohort.consistency import failed_checks
from pipeline.errors import InputError
from pipeline.recordings.recording import Recording, Signal
from pipeline.signals.gaps import extent
from pipeline.signals.tilt_test import TiltTest
from tests.codes import codes
from tests.tilt_tests import TILT, as_beats, as_waveform, beats

SOUND = beats().assign(IBI=lambda t: 60_000 / t["HR"], MAP=lambda t: 0.75 * t["SYS"])


def kinds(signals, **moments):
    found = failed_checks(TiltTest(Recording(signals), TILT, **moments))
    assert all(message.remedy for message in found)
    return codes(found)


def test_a_sound_test_is_quiet_with_gaps_and_artefacts():
    rng = np.random.default_rng(0)
    spoilt = SOUND.copy()
    spoilt.loc[rng.random(len(spoilt)) < 0.05, ["SYS", "HR"]] = 40
    spoilt.loc[300:400, ["DIA", "IBI"]] = np.nan
    for table in (SOUND, spoilt, SOUND.drop(range(500, 700)), SOUND[rng.random(len(SOUND)) > 0.05]):
        assert not kinds(as_beats(table), ntg=700, syncope=900, tilt_down=900)
    assert not kinds(as_waveform(SOUND, with_rate=True))


@pytest.mark.parametrize(
    ("spoil", "kind"),
    [
        (lambda t: t.rename(columns={"SYS": "DIA", "DIA": "SYS"}), "pressures_out_of_order"),
        (lambda t: t.rename(columns={"MAP": "DIA", "DIA": "MAP"}), "pressures_out_of_order"),
        (lambda t: t.assign(DIA=t["SYS"]), "pressures_out_of_order"),
        (lambda t: t.assign(HR=t["SYS"]), "rate_contradicts_interval"),
        (lambda t: t.assign(time=t["time"] * 2), "intervals_contradict_clock"),
        (lambda t: t.assign(time=t["time"] / 2), "intervals_contradict_clock"),
        (lambda t: t[np.arange(len(t)) % 3 > 0], "intervals_contradict_clock"),
    ],
)
def test_beats_that_cannot_be(spoil, kind):
    assert kinds(as_beats(spoil(SOUND))) == [kind]


def test_the_spacing_of_the_beats_shows_a_swap_of_heart_rate_and_pressure():
    rate, low = np.random.default_rng(0).normal([[80], [74]], 3, (2, 500))
    times = np.cumsum(60 / rate)
    assert not kinds({"HR": Signal(times, rate, "bpm"), "DIA": Signal(times, low, "mmHg")})
    swapped = {"HR": Signal(times, low, "bpm"), "DIA": Signal(times, rate, "mmHg")}
    assert kinds(swapped) == ["rate_in_other_column"]


@pytest.mark.parametrize(("period", "expected"), [(4, []), (12, []), (40, ["intervals_repeat"])])
def test_a_sampled_wave_is_no_heart_but_paced_breathing_is(period, expected):
    count = np.arange(3000)
    values = 700 + 90 * np.sin(2 * np.pi * count / period)
    values += np.random.default_rng(0).normal(0, 10, len(count))
    assert kinds({"IBI": Signal(np.cumsum(values) / 1000, values, "ms")}) == expected


def test_a_wrong_sampling_rate_shows_beside_the_devices_heart_rate():
    signals = as_waveform(SOUND, with_rate=True)
    fast = {
        name: replace(s, times=s.times / 1.25, rate=s.rate and s.rate * 1.25)
        for name, s in signals.items()
    }
    assert kinds(fast) == ["waveform_contradicts_rate"]


@pytest.mark.parametrize(
    ("moments", "kind"),
    [
        ({"ntg": 2}, "times_out_of_order"),
        ({"ntg": 800, "tilt_down": 700}, "times_out_of_order"),
        ({"syncope": 800, "tilt_down": 700}, "times_out_of_order"),
        ({"syncope": 86_720}, "time_past_the_end"),
        ({"ntg": 1500}, "time_past_the_end"),
    ],
)
def test_times_that_cannot_be(moments, kind):
    assert kinds(as_beats(SOUND), **moments) == [kind]


@pytest.mark.parametrize(
    ("name", "unit", "level", "expected"),
    [
        ("Ciśnienie", "", 120, True),
        ("x", "kPa", 16, True),
        ("SBP (a.u.)", "a.u.", 2000, True),
        ("SpO2", "", 97, False),
        ("Resp", "", 60, False),
        ("x", "", 3, False),
        ("x", "ohm", 120, False),
    ],
)
def test_a_column_that_seems_to_be_the_missing_pressure(name, unit, level, expected):
    signals = as_beats(SOUND[["time", "HR"]])
    signals[name] = replace(signals["HR"], values=SOUND["SYS"].to_numpy() * level / 120, unit=unit)
    found = [
        (f.facts["vital_sign"], f.facts["columns"]) for f in unused_vital_signs(Recording(signals))
    ]
    assert found == [("pressure", [name])] * expected
    assert not list(unused_vital_signs(Recording(signals | as_beats(SOUND))))


@pytest.mark.integration
def test_real_files_breach_nothing(real_data):
    read = 0
    for path in (p for n in ("devices", "waveforms") for p in sorted((real_data / n).rglob("*"))):
        with suppress(InputError):  # labels, and parts of an export
            if (path.is_file() or "nova" in path.parent.name) and (
                found := read_recording(path)
            ).signals:
                test, read = TiltTest(found, sum(extent(found)) / 2), read + 1
                assert not failed_checks(test), path.name
    print(f"{read} files")
    assert read > 100
