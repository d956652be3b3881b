"""What the live monitor suggests is pasted, and gives the readings of the stream in seconds."""

import pytest

from pipeline.monitoring.live_monitor import LiveMonitor
from pipeline.monitoring.pressure_monitor import Pressure
from pipeline.monitoring.saved_monitor import SavedMonitor
from pipeline.signals.live.stream import State
from pipeline.study.loading import read_options
from tests.defaults import settings
from tests.monitoring.patients import PRESSURE_RULE
from tests.remedies import pasted
from tests.tilt_tests import beats

BEATS = beats(((60, 120), (120, 55)), end=125)


def watch(scale, *overrides):
    """Returns the time of the first alarm, if any, and the overrides that were suggested."""
    warnings, saved = [], SavedMonitor(Pressure(), PRESSURE_RULE, (), True)
    live = LiveMonitor(saved, read_options(settings(*overrides).data), None, warnings.append)
    lines = BEATS.assign(time=BEATS["time"] * scale).to_csv(index=False).splitlines()
    # In ms, the stream would seem to last for days. The advice comes with its first rows.
    shown = lines[:13] if scale > 1 and not overrides else lines
    readings = [reading for line in shown for reading in live.take(line)] + list(live.finish())
    alarms = (reading.time for reading in readings if reading.state is State.ALARM)
    return next(alarms, None), pasted(" ".join(warnings))


@pytest.mark.parametrize("scale", [1000, 1 / 60], ids=["ms", "min"])
def test_the_advised_unit_gives_the_alarm_at_its_true_time(scale):
    true_alarm, _ = watch(1)
    assert true_alarm is not None
    _, advice = watch(scale)
    assert watch(scale, *advice) == (true_alarm, [])


@pytest.mark.parametrize("scale", [1 / 3600, 1 / 86_400], ids=["hours", "days"])
def test_minutes_are_not_advised_for_a_longer_unit(scale):
    assert watch(scale) == (None, [])
