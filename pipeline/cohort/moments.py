"""A manifest's moments as seconds in a recording."""

from dataclasses import replace

from pipeline.cohort import alignment_messages
from pipeline.cohort.subjects import After, Moment
from pipeline.errors import Excluded, nearest_choice
from pipeline.recordings.recording import Recording
from pipeline.recordings.tables import text, wall_clock
from pipeline.recordings.tables.time_values import (
    Ambiguous,
    ClockTime,
    ColonTime,
    Elapsed,
    Marker,
    has_two_fields,
)
from pipeline.signals.gaps import extent

# A syncope may be noted after the recording has stopped, but not by more than this.
_OVERRUN_S = 3 * 3600
# A key held down, or one marker that two devices recorded, is one marker.
_SAME_MARKER_S = 1
_HALF_A_DAY_S = wall_clock.DAY_S / 2


def seconds_in(recording: Recording, moment: Moment, name: str) -> float:
    """Returns where the moment called `name` lies. Raises `Excluded` if that cannot be told."""
    if isinstance(moment, After):
        return seconds_in(recording, moment.origin, name) + moment.seconds
    if isinstance(moment, Marker):
        return _place_marker(recording, moment, name)
    if isinstance(moment, ColonTime):
        return _place_time(recording, moment, name)
    return float(moment)


def _place_marker(recording: Recording, marker: Marker, name: str) -> float:
    times = _marker_times(recording, marker.written)  # a marker's own text may end in `#2`
    if not times and marker.occurrence:
        times = _marker_times(recording, marker.text)[marker.occurrence - 1 : marker.occurrence]
    if len(times) > 1:
        raise Excluded(
            alignment_messages.marker_repeated(name, marker.written, len(times), times[0], times[1])
        )
    if not times:
        texts = [event.text for event in recording.events]
        raise Excluded(
            alignment_messages.marker_not_found(
                name,
                marker.written,
                marker_count=len(texts),
                nearest=nearest_choice(marker.written, texts),
                look_garbled=text.looks_garbled(texts),
            )
        )
    return times[0]


def _marker_times(recording: Recording, wanted: str) -> list[float]:
    """The whole text must match, or `tilt` would find `tilt down`."""
    key = text.simplified(wanted)
    times = [event.time for event in recording.events if text.simplified(event.text) == key]
    return [time for i, time in enumerate(times) if i == 0 or time - times[i - 1] > _SAME_MARKER_S]


def _place_time(recording: Recording, time: ColonTime, name: str) -> float:
    """Of an ambiguous time's two readings, the one inside the recording counts."""
    _, end = extent(recording)
    elapsed = None if isinstance(time, ClockTime) else time.seconds
    readings = [t for t in (_by_the_clock(recording, time), elapsed) if t is not None]
    possible = [t for t in readings if 0 <= t <= end + _OVERRUN_S]
    inside = [t for t in possible if t <= end]
    if has_two_fields(time) and len(set(inside)) > 1:
        raise Excluded(alignment_messages.moment_clock_or_elapsed(name, time.written, time.seconds))
    if not inside and (afternoon := in_the_afternoon(recording, time)) is not None:
        return afternoon
    if possible:
        return float(inside[0] if inside else min(possible))
    if recording.start is None:
        raise Excluded(alignment_messages.moment_needs_clock(name, time.written))
    start = recording.start.time()
    raise Excluded(
        alignment_messages.moment_outside_recording(name, time.written, start, float(end))
    )


def in_the_afternoon(recording: Recording, time: Moment) -> float | None:
    """Returns where a time such as `1:26` lies as 13:26. None if that is outside the recording."""
    if not isinstance(time, Ambiguous) or not 3600 <= time.seconds_of_day < _HALF_A_DAY_S:
        return None
    later = replace(time, seconds_of_day=time.seconds_of_day + _HALF_A_DAY_S)
    seconds = _by_the_clock(recording, later)
    _, end = extent(recording)
    return seconds if seconds is not None and seconds <= end else None


def _by_the_clock(recording: Recording, time: ColonTime) -> float | None:
    """Returns the seconds until the recording's clock shows this time; None if it never can."""
    if recording.start is None or isinstance(time, Elapsed):
        return None
    seconds = wall_clock.seconds_between(recording.start, time.clock)
    return seconds % wall_clock.DAY_S if time.clock.date() == wall_clock.NO_DATE else seconds
