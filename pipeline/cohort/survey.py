"""What a test shows before any feature is computed.

Only its channels and `exclusion` decide who is studied. The rest is partly measured after the
epochs, so it may warn, but never reaches a feature or an exclusion.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pipeline.cohort import subject_messages
from pipeline.cohort.column_checks import slow_channels, unused_flow, unused_vital_signs
from pipeline.cohort.consistency import failed_checks
from pipeline.cohort.headings import MOMENTS
from pipeline.cohort.time_checks import misplaced_tilt_down, rate_course_around, with_beats
from pipeline.errors import Excluded
from pipeline.messages import Message
from pipeline.recordings.channels.catalogue import (
    BEAT_CHANNELS,
    EEG_LEAD,
    WAVEFORMS,
    is_eeg,
)
from pipeline.recordings.recording import Recording, row_of_signal
from pipeline.signals.beats.derived import derivable, is_ecg_lead
from pipeline.signals.gaps import extent, lost_share
from pipeline.signals.responses import Response, response_of, whole_timeline
from pipeline.signals.tilt_response import Rise, distant_rises
from pipeline.signals.tilt_test import TiltTest
from pipeline.signals.windows import Window

# Seconds around a moment in which the heart rate has a reason of its own to rise.
AROUND_NTG_S = (-60, 300)
AROUND_END_S = (-60, 120)


@dataclass(frozen=True, eq=False)
class WindowedTest:
    """A test with the windows that a feature set wants from it."""

    test: TiltTest
    windows: Sequence[Window]  # none if they cannot be placed
    exclusion: Message | None = None  # why they cannot be placed, or do not fit
    wanted: tuple[str, ...] | None = None  # what the test was loaded with

    @property
    def epochs_end(self) -> float:
        return max((window.end for window in self.windows), default=self.test.tilt)


@dataclass(frozen=True)
class Sampling:
    """One channel within the epochs."""

    rate: float | None
    derived: bool
    whole_numbers: bool
    lost: float  # the share that is gaps


@dataclass(frozen=True, eq=False)
class Survey:
    exclusion: Message | None  # why the epochs do not fit in the test

    # Its channels.
    units: dict[str, str]  # of each, recorded or derivable
    reciprocals: tuple[str, ...]  # HR from nothing but IBI, or the other way round
    wanted: tuple[str, ...] | None  # what the test was loaded with
    skipped: tuple[str, ...]  # the channels that this left undecoded
    device: str
    sampling: dict[str, Sampling]

    # Its times, of which the first three are in the recording's seconds.
    tilt: float
    moments: dict[str, float | None]
    end_s: float  # of the recording
    decided_s: float  # from the tilt to the last epoch's end
    remaining_s: float | None  # from there to syncope or tilt-down

    # What happened in it.
    rate_course: np.ndarray | None  # the heart rate around the tilt, if there is one
    distant_rises: tuple[Rise, ...]  # clear, far from the stated tilt, and without a known cause
    response: Response | None
    failed_checks: tuple[Message, ...]

    @property
    def early_onset_s(self) -> float | None:
        """From the tilt to the onset of a collapse that begins before the epochs end."""
        collapse = self.response.recorded.collapse if self.response else None
        if not collapse or not collapse.measured_s:
            return None
        onset_s = max(collapse.onset_s, 0)
        return onset_s if onset_s < self.decided_s else None

    def wanted_for(self, channels: Sequence[str]) -> tuple[str, ...] | None:
        """Returns what to load the test with for these channels: the same again, if possible."""
        return self.wanted if set(channels).isdisjoint(self.skipped) else tuple(channels)


def survey_of(windowed: WindowedTest, early: bool = True, chooses_channels: bool = True) -> Survey:
    """Windows are `early` unless they follow the test's end. Channels are chosen unless named."""
    test, epochs_end = windowed.test, windowed.epochs_end
    recording = test.recording
    units, reciprocals = _channels(recording.between(-np.inf, epochs_end))

    response = None
    with suppress(Excluded):
        response = response_of(test, whole_timeline(test))
    course = rate_course_around(recording, test.tilt)

    failed = list(failed_checks(test))
    failed += slow_channels(recording.between(-np.inf, epochs_end))
    if course is not None:
        failed += misplaced_tilt_down(test, course)
    if chooses_channels:
        failed += [*unused_vital_signs(recording), *unused_flow(recording)]
    if early:
        failed += _drug_inside_epochs(test, windowed.windows)

    return Survey(
        exclusion=windowed.exclusion,
        units=units,
        reciprocals=reciprocals,
        wanted=windowed.wanted,
        skipped=recording.skipped,
        device=recording.device,
        sampling=_sampling(recording, windowed.windows),
        tilt=test.tilt,
        moments={name: getattr(test, name) for name in MOMENTS},
        end_s=extent(recording)[1],
        decided_s=epochs_end - test.tilt,
        remaining_s=None if test.end is None else test.end - epochs_end,
        rate_course=course,
        distant_rises=() if course is None else _unexplained_rises(test, course),
        response=response,
        failed_checks=tuple(failed),
    )


def _channels(studied: Recording) -> tuple[dict[str, str], tuple[str, ...]]:
    """Returns the unit of each channel that is recorded or derivable, and the reciprocals."""
    units = {
        name: signal.unit
        for name, signal in studied.signals.items()
        if np.isfinite(signal.values).any()
    }
    units |= {name: EEG_LEAD.unit if is_eeg(name) else "" for name in studied.skipped}
    if "ECG" in studied.signals and any(is_ecg_lead(name, unit) for name, unit in units.items()):
        units["ECG"] = studied.signals["ECG"].unit  # though empty: another lead will stand in
    derived = [name for name in derivable(studied.signals) if name in derivable(units)]
    from_waveforms = derivable(units.keys() & WAVEFORMS.keys())
    reciprocals = tuple(name for name in derived if name not in from_waveforms)
    return units | {name: BEAT_CHANNELS[name].unit for name in derived}, reciprocals


def _drug_inside_epochs(test: TiltTest, windows: Sequence[Window]) -> list[Message]:
    # An epoch that is timed from the drug is meant to hold its effect.
    end = max((window.end for window in windows if window.origin == "tilt"), default=test.tilt)
    if test.ntg is None or not test.tilt <= test.ntg < end:
        return []
    return [subject_messages.drug_inside_epochs(test.ntg - test.tilt, end - test.tilt)]


def _unexplained_rises(test: TiltTest, course: np.ndarray) -> tuple[Rise, ...]:
    causes = (test.ntg, AROUND_NTG_S), (test.syncope, AROUND_END_S), (test.end, AROUND_END_S)

    def has_a_cause(rise: Rise) -> bool:
        onset = test.tilt + rise.onset_s
        return any(
            time is not None and first <= onset - time <= last for time, (first, last) in causes
        )

    return tuple(rise for rise in distant_rises(course) if not has_a_cause(rise))


def _sampling(recording: Recording, windows: Sequence[Window]) -> dict[str, Sampling]:
    if not windows:
        return {}
    span = recording.between(min(w.start for w in windows), max(w.end for w in windows))
    return {
        name: Sampling(
            signal.rate,
            derived=name not in recording.signals,
            whole_numbers=name in BEAT_CHANNELS and not np.nansum(signal.values % 1),
            lost=lost_share(signal, windows),
        )
        # A waveform's gaps show only in the beats that it fails to give.
        for name, signal in with_beats(span, _from_waveforms(span)).signals.items()
        if row_of_signal(name, signal)
    }


def _from_waveforms(recording: Recording) -> list[str]:
    has_beats = recording.signals.keys() & {"HR", "IBI"}
    return ["SYS", "DIA", "MAP", *(() if has_beats else ("HR", "IBI"))]
