"""Pressure that goes while the heart beats on is lost signal. If the heart stops, it is not."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from pipeline import read_recording
from pipeline.monitoring.pressure_monitor import CUT_OFF
from pipeline.signals.live.stream import State
from tests.monitoring import patients
from tests.monitoring.patients import END, altered, play, states

PAUSE = (140, 152)


def ecg(**course):
    return {"ECG": patients.ecg_and_ppg(**course)["ECG"]}


def held_rate(**course):
    """As a cardiotachometer gives it: each beat's rate stands until the next beat."""
    times, beats = np.arange(END * 20) / 20, patients.beat_times(**course)
    return {"HR": (times, 60 / np.diff(beats)[(np.searchsorted(beats, times) - 2).clip(0)])}


def alarms(signals):
    return [(r.time, r.reason) for r in play("pressure", signals) if r.state is State.ALARM]


@cache
def alarms_without_a_witness(**course):
    return alarms(patients.pressure_wave(**course))


def dropped():
    """From 140 to 160 s the pulses are a fifth of their height, around 40 mmHg."""
    signals = patients.pressure_wave()
    return altered(signals, 140, 160, 20 + 0.2 * signals["BP"][1])


@pytest.mark.parametrize("witness", [ecg, held_rate])
@pytest.mark.parametrize("pressure", [lambda: patients.pressure_wave(pause=PAUSE), dropped])
def test_pressure_that_goes_while_the_heart_beats_on_is_lost_signal(pressure, witness):
    assert alarms(pressure())
    readings = play("pressure", pressure() | witness())
    assert states(readings, 120, END) == {State.OK, State.NO_SIGNAL}
    assert {r.reason for r in readings if 146 <= r.time <= 151} == {CUT_OFF}
    assert states(readings, 165, END) == {State.OK}


@pytest.mark.parametrize("witness", [ecg, held_rate])
@pytest.mark.parametrize("course", [{"pause": PAUSE}, {"faints": True}])
def test_an_asystole_or_a_faint_alarms_as_it_does_without_a_witness(course, witness):
    pressure = patients.pressure_wave(**course)
    assert alarms(pressure | witness(**course)) == alarms_without_a_witness(**course) != []


def test_a_faint_at_an_unchanged_heart_rate_still_alarms():
    times, wave = patients.pressure_wave()["BP"]
    pressure = {"BP": (times, wave * (1 - 0.45 * patients.collapse(times)))}
    assert alarms(pressure | ecg()) == alarms(pressure) != []


@pytest.mark.parametrize(("height", "sd"), [(0.0, 1), (0.15, 0.022), (2.0, 0.002)])
def test_a_lost_lead_p_waves_and_pacing_spikes_are_no_heartbeat(height, sd):
    def remains(times):
        return height * patients.bell(
            patients.since_beat(times + 0.1, patients.beat_times()), 0.1, sd
        )

    pressure = patients.pressure_wave(pause=PAUSE)
    assert (
        alarms(pressure | altered(ecg(), PAUSE[0] - 0.1, PAUSE[1], remains))[0]
        == alarms_without_a_witness(pause=PAUSE)[0]
    )


def test_pulses_that_vanish_at_the_end_of_a_fall_are_no_cuff():
    times, wave = patients.pressure_wave(pause=(185, END))["BP"]
    pressure = {"BP": (times, wave * (1 - 0.6 * patients.collapse(times)))}
    alone = alarms(pressure)
    assert alarms(pressure | ecg()) == alone
    assert alone[-1][1] == "asystole"


def test_a_heart_that_stops_under_the_cuff_alarms():
    signals = patients.pressure_wave(pause=(140, 165)) | ecg(pause=(150, 165))
    assert 150 < alarms(signals)[0][0] <= 154


def test_pressure_that_stays_low_is_believed_in_the_end():
    signals = patients.pressure_wave()
    low = altered(signals, 110, END, 20 + 0.2 * signals["BP"][1])
    assert 170 < alarms(low | ecg())[0][0] < 190


@pytest.mark.integration
def test_the_ecg_changes_no_alarm_in_real_asystoles(real_data):
    folder = real_data / "waveforms" / "asystole-alarms"
    cohort, alarmed = pd.read_csv(folder / "cohort.csv").query("label == 'yes' and abp"), 0
    for name in cohort["files"]:
        signals = {n: (s.times, s.values) for n, s in read_recording(folder / name).signals.items()}
        with_ecg, without = (
            [r.time for r in play("pressure", each, 300) if r.state is State.ALARM]
            for each in (signals, {"BP": signals["BP"]})
        )
        assert with_ecg == without
        alarmed += bool(without)
    assert alarmed >= 3
