"""A test's stated times, held against its heart rate. These checks warn, and exclude nobody."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from pipeline.cohort import subject_messages
from pipeline.errors import InputError
from pipeline.messages import Message
from pipeline.recordings.recording import Recording
from pipeline.signals import tilt_response
from pipeline.signals.beats.derived import with_derived
from pipeline.signals.gaps import extent
from pipeline.signals.tilt_response import REACH_S, SECONDS, SMALLEST_RISE_BPM, STEP_S
from pipeline.signals.tilt_test import TiltTest

SHORTEST_REST_S = 10  # with less on either side, a tilt cannot be meant
SETTLING_S = 30  # that the heart rate takes to follow the table
FAR_FROM_TILT_DOWN_S = 120
LEAST_UPRIGHT_RISE_BPM = 8.0
MOSTLY = 2 / 3  # of the rise on tilt


def with_beats(recording: Recording, names: Sequence[str]) -> Recording:
    with suppress(InputError):  # a waveform too slow to show beats: the exclusion says so
        return with_derived(recording, names)
    return recording


def rate_course_around(recording: Recording, tilt: float) -> np.ndarray | None:
    near = recording.between(tilt - REACH_S, tilt + REACH_S)
    # The device's own beats spare a search of the waveforms.
    recorded = {
        name: signal
        for name, signal in near.signals.items()
        if name in ("HR", "IBI") and np.isfinite(signal.values).any()
    }
    heart_rate = with_beats(Recording(recorded) if recorded else near, ["HR"]).signals.get("HR")
    course = None if heart_rate is None else tilt_response.rate_course(heart_rate, tilt)
    return course if course is not None and np.isfinite(course).any() else None


def question_about_tilt(test: TiltTest) -> Message | None:
    """Returns the question about a second reading of the tilt's time, unless that is ruled out."""
    if test.other_tilt is None:
        return None
    other, question = test.other_tilt
    start, end = extent(test.recording)
    if not start + SHORTEST_REST_S <= other <= end - SHORTEST_REST_S:
        return None
    stated_rise, other_rise = (_rise_at(test.recording, time) for time in (test.tilt, other))
    return None if stated_rise >= max(other_rise, 0) + SMALLEST_RISE_BPM else question


def _rise_at(recording: Recording, time: float) -> float:
    course = rate_course_around(recording, time)
    return 0.0 if course is None else float(np.nan_to_num(tilt_response.change_at_tilt(course)))


def misplaced_tilt_down(test: TiltTest, course: np.ndarray) -> Iterator[Message]:
    """Yields a warning if the heart rate leaves its upright level far from the stated tilt-down.

    `course` is around the tilt.
    """
    if test.tilt_down is None:
        return

    def level(start_s: float, end_s: float) -> float:
        values = course[(start_s <= SECONDS) & (end_s > SECONDS) & np.isfinite(course)]
        return float(np.median(values)) if len(values) * STEP_S >= SETTLING_S else np.nan

    stated_s, supine = test.tilt_down - test.tilt, level(-90, 0)
    rise = level(SETTLING_S, 150) - supine
    if not rise >= LEAST_UPRIGHT_RISE_BPM:
        return
    falls = tilt_response.rises(-course, MOSTLY * rise, tilt_response.CLEAR_FIT)
    onsets_s = [fall.onset_s for fall in falls if fall.onset_s > 0]
    if not onsets_s or min(abs(onset - stated_s) for onset in onsets_s) < FAR_FROM_TILT_DOWN_S:
        return

    fall_s = max(onsets_s)
    first, last = sorted((fall_s, stated_s))
    starts = np.arange(first + SETTLING_S, last - 2 * SETTLING_S, SETTLING_S)
    between = (np.array([level(start, start + 2 * SETTLING_S) for start in starts]) - supine) / rise
    after = (level(fall_s + SETTLING_S, fall_s + 150) - supine) / rise
    stays = (between > MOSTLY).all() if fall_s > stated_s else (between < 1 - MOSTLY).all()
    if stays and after < 1 - MOSTLY:
        yield subject_messages.rate_falls_elsewhere(stated_s, fall_s)
