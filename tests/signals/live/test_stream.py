"""What every monitor promises: causality, a visible loss of signal, and a bounded memory."""

import pickle
from itertools import pairwise

import numpy as np
import pytest

from pipeline.errors import InputError
from pipeline.monitoring.tracks import follow
from pipeline.signals.live.stream import HOLD_S, State
from tests.monitoring import patients
from tests.monitoring.patients import END, ONSET, altered, faint, part, play, signals_of, states

every_monitor = pytest.mark.parametrize("kind", list(patients.METHODS))


@every_monitor
def test_a_collapse_alarms_after_it_begins_and_before_it_ends(kind):
    assert states(faint(kind), 0, 50) == {State.CALIBRATING}
    assert states(faint(kind), 125, ONSET) == {State.OK}
    assert states(faint(kind), END - 10, END) == {State.ALARM}


@every_monitor
def test_any_chunking_gives_the_same_readings(kind):
    signals = signals_of(kind, faints=True)
    monitor = patients.new_monitor(kind, signals)
    scattered = np.random.default_rng(1).uniform(0, END, 150)
    cuts = np.unique([0, *scattered, *np.arange(170, 172, 0.004), 30, 31, END])
    readings = [r for a, b in pairwise(cuts) for r in monitor.push(part(signals, a, b), b)]
    assert repr(readings) == repr(faint(kind))  # exact, and NaN equals NaN


@every_monitor
def test_changing_the_future_changes_no_past_reading(kind):
    readings = play(kind, altered(signals_of(kind, faints=True), 165, END, 55.0), 180)
    past = sum(reading.time <= 165 for reading in readings)
    assert repr(readings[:past]) == repr(faint(kind)[:past])
    assert repr(readings[past:]) != repr(faint(kind)[past : len(readings)])


@every_monitor
def test_a_cohorts_alarms_are_the_live_monitors(kind):
    method, rule, signals = patients.METHODS[kind], patients.RULES[kind], signals_of(kind, True)
    track = follow(method.tracker(signals, patients.TILT), len(method.meanings), signals, END)
    np.testing.assert_array_equal(track.risk(rule), [reading.risk for reading in faint(kind)])
    first = next(reading.time for reading in faint(kind) if reading.state is State.ALARM)
    assert track.alarms(track.risk(rule), rule.threshold).tolist() == [first]


@every_monitor
@pytest.mark.parametrize("loss", [np.nan, 0.0, "frozen", "absent"])
def test_lost_signal_is_shown_and_is_no_alarm(kind, loss):
    signals = signals_of(kind)
    if loss == "absent":
        kept = {name: (t < 140) | (t >= 165) for name, (t, _) in signals.items()}
        signals = {name: (t[kept[name]], v[kept[name]]) for name, (t, v) in signals.items()}
    elif loss == "frozen":
        for name, (times, values) in signals.items():
            signals = altered(signals, 140, 165, values[times.searchsorted(140)], [name])
    else:
        signals = altered(signals, 140, 165, loss)
    readings = play(kind, signals)
    assert State.ALARM not in states(readings)
    assert states(readings, 152, 165) == {State.NO_SIGNAL}
    assert states(readings, 190, END) == {State.OK}


@pytest.mark.parametrize(
    ("kind", "make"), [("pressure", patients.pressure_wave), ("couceiro", patients.ecg_and_ppg)]
)
def test_an_asystole_is_an_alarm_and_not_lost_signal(kind, make):
    readings = play(kind, make(pause=(140, 160)), 175)
    assert states(readings, 125, 141) == {State.OK}
    assert states(readings, 145, 175) == {State.ALARM}
    assert {r.reason for r in readings if 145 <= r.time <= 160} == {"asystole"}


def test_an_alarm_ends_once_its_cause_has_passed():
    readings = play("series", patients.beat_series(pause=(110, 114)))
    alarmed = [reading.time for reading in readings if reading.state is State.ALARM]
    assert HOLD_S < len(alarmed) <= HOLD_S + 3
    assert readings[-1].state is State.OK


@every_monitor
def test_memory_does_not_grow(kind):
    signals = part(signals_of(kind), 0, 120)
    monitor, sizes = patients.new_monitor(kind, signals), []
    for lap in range(7):
        monitor.push(
            {name: (t + 120 * lap, v) for name, (t, v) in signals.items()}, 120 * lap + 120
        )
        sizes.append(len(pickle.dumps(monitor)))
    assert sizes[-1] < 1.02 * sizes[-2]


def test_a_jump_of_years_costs_little_and_starts_a_new_reference():
    signals = signals_of("series")
    monitor = patients.new_monitor("series", signals)
    monitor.push(signals, END + 10)
    readings = monitor.push(
        {name: (t + 1e9, v - 30) for name, (t, v) in signals.items()}, 1e9 + END
    )
    assert len(readings) < 1200
    assert states(readings, END + 20, 1e9) == {State.NO_SIGNAL}
    assert states(readings, 1e9 + 3, 2e9) == {State.CALIBRATING, State.OK}


def test_samples_from_the_past_are_refused():
    signals = signals_of("pressure")
    monitor = patients.new_monitor("pressure", signals)
    monitor.push(part(signals, 0, 10), 10)
    with pytest.raises(InputError, match="backwards in BP"):
        monitor.push(part(signals, 9, 12), 12)
