"""Playing a recording through a monitor."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from pipeline.cohort.assembly import load_test
from pipeline.cohort.breaches import breaches_of
from pipeline.cohort.inclusion_rules import Survey
from pipeline.cohort.subjects import Subject, TiltTest
from pipeline.errors import Excluded, InputError
from pipeline.monitoring.methods import Method
from pipeline.monitoring.saved_monitor import SavedMonitor
from pipeline.monitoring.tracks import Track, follow
from pipeline.recordings.reading import ReadOptions, members
from pipeline.signals.live.stream import Monitor, Reading, Samples, Tracker


def track_subject(subject: Subject, options: ReadOptions, method: Method) -> Track | Survey:
    """The track, or why there is none."""
    try:
        return _track(_load(subject, options, method), method)
    except InputError as error:
        return Survey.refusing(error)


def open_replay(
    paths: Sequence[Path], options: ReadOptions, saved: SavedMonitor, tilt: float | None
) -> tuple[tuple[str, ...], Iterator[Reading]]:
    """The channels that are watched, and the recording's readings from its start to its end."""
    files = tuple(file for path in paths for file in members(path))
    if not files:
        raise InputError("monitor.replay: the folder holds no recording. Check the path.")
    try:
        signals = _signals(_load(Subject("", files=files, tilt=0.0), options, saved.method))
    except InputError as error:
        raise InputError(f"monitor.replay: {error}") from None
    try:
        tracker = saved.method.tracker(signals, tilt)
    except Excluded as error:
        raise InputError(
            f"{error}, and the recording has {', '.join(signals)[:200] or 'no samples'}. Name the "
            "channel in data.rename, and its unit in data.units."
        ) from None
    monitor = Monitor(tracker, saved.rule)
    return tracker.channels, monitor.play(signals, _last_sample(signals, tracker))


def _load(subject: Subject, options: ReadOptions, method: Method) -> TiltTest:
    return load_test(subject, options, wanted=None if method.name == "eeg" else ())


def _signals(test: TiltTest) -> dict[str, Samples]:
    signals = test.recording.signals.items()
    return {name: (signal.times, signal.values) for name, signal in signals if len(signal.times)}


def _last_sample(signals: dict[str, Samples], tracker: Tracker) -> float:
    return max(float(signals[name][0][-1]) for name in tracker.channels)


def _track(test: TiltTest, method: Method) -> Track:
    """From the recording's start, as a live monitor would have run, to syncope or tilt-down."""
    signals = _signals(test)
    tracker = method.tracker(signals, test.tilt)
    last = _last_sample(signals, tracker)
    if last <= test.tilt:
        raise Excluded("the recording ends before the tilt; check the file and the tilt's time")
    end = last if test.end is None else test.end
    if end <= test.tilt:
        raise Excluded("the test ends before the tilt; check the manifest's times")
    return replace(follow(tracker, len(method.meanings), signals, end), breaches=breaches_of(test))
