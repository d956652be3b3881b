"""The rules for who enters a study, and with which channels."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from pipeline.cohort import subject_messages
from pipeline.errors import Excluded, InputError, did_you_mean
from pipeline.messages import Message, by_code
from pipeline.recordings.channels.catalogue import BASIC, BEAT_CHANNELS, OPTIONAL, WAVEFORMS, is_eeg
from pipeline.recordings.channels.names import recognise, recognise_optional
from pipeline.signals.tilt_test import TiltTest
from pipeline.signals.windows import EpochPlan, Window

SHARED_BY = 0.8  # a channel is the cohort's when this share of the subjects has it
EDGE_S = 5.0  # a beat series starts and ends at a beat, a little inside its recording


class TooFewSubjects(InputError):
    """The subjects who are left cannot support the work. It says who was excluded, and why."""

    def __init__(self, message: str, exclusions: Mapping[str, Message], remaining: int) -> None:
        super().__init__(message, exclusions, remaining)
        self.exclusions, self.remaining = exclusions, remaining

    def __str__(self) -> str:
        return self.args[0]


def check_upright(test: TiltTest, horizon_s: float, min_upright_s: float) -> None:
    if test.end is None:
        return
    event = "syncope" if test.end == test.syncope else "tilt-down"
    upright_s = test.end - test.tilt
    if upright_s <= 0:
        raise Excluded(subject_messages.end_not_after_tilt(event))
    if upright_s < horizon_s:
        raise Excluded(subject_messages.end_inside_epochs(event, upright_s))
    if upright_s <= min_upright_s:
        raise Excluded(subject_messages.end_too_early(event, upright_s, min_upright_s))


def check_coverage(test: TiltTest, windows: Sequence[Window], plan: EpochPlan) -> None:
    spans = [
        signal.times[[0, -1]] for signal in test.recording.signals.values() if len(signal.times)
    ]
    if not spans:
        raise Excluded(subject_messages.no_samples())
    first, last = float(np.min(spans)), float(np.max(spans))
    first = min(first, 0.0) if first <= EDGE_S else first
    start, end = min(w.start for w in windows), max(w.end for w in windows)
    if start < first - 1e-6:
        fitting_s = np.floor(plan.before_s - (first - start) + 1e-6)
        if plan.named or list(windows) != plan.windows(test.tilt):
            fitting_s = None  # the user or the feature set has chosen the windows
        recorded_s, needed_s = max(test.tilt - first, 0), test.tilt - start
        raise Excluded(subject_messages.too_little_before_tilt(recorded_s, needed_s, fitting_s))
    if last <= test.tilt:
        raise Excluded(subject_messages.recording_ends_before_tilt(last, test.tilt))
    if last < end - EDGE_S:
        raise Excluded(subject_messages.too_little_after_tilt(last - test.tilt, end - test.tilt))


def check_named(name: str, counts: Mapping[str, int]) -> None:
    if name in WAVEFORMS:
        raise InputError(
            f"data.channels: {name} is a waveform. Name the beat variables derived from it."
        )
    if name not in counts:
        raise InputError(
            f"data.channels: no subject has {name}.{did_you_mean(name, counts)} "
            f"The cohort has: {', '.join(sorted(counts))}."
        )


def shared_channels(
    counts: Mapping[str, int], subjects: int, basic: bool
) -> tuple[list[str], dict[str, str]]:
    known = [name for name in (BASIC if basic else BEAT_CHANNELS) if name in counts]
    known += [] if basic else sorted(filter(is_eeg, counts))
    if not known:
        raise InputError(
            f"The recordings have no beat variable or EEG lead to use (found: "
            f"{', '.join(sorted(counts)) or 'nothing'}). Map names with data.rename, "
            "or list the channels to use in data.channels."
        )
    needed = min(SHARED_BY * subjects, max(counts[name] for name in known))
    shared = [name for name in known if counts[name] >= needed]
    left_out = {
        name: "not a basic variable" if basic else "unknown name; see data.rename"
        for name in counts
        if name not in known
    }
    for name in left_out:
        rival, _ = recognise(re.sub(r"_\d+$| \(.*\)$", "", name)) or (name, 0)
        if rival != name and rival in counts:
            left_out[name] = f"another column gives {rival}"
    optional = (name for name in left_out if recognise_optional(name, OPTIONAL))
    left_out |= dict.fromkeys(optional, f"{' and '.join(OPTIONAL)} must be named in data.channels")
    left_out |= {
        name: f"only {counts[name]} of {subjects} subjects have it"
        for name in known
        if name not in shared
    }
    return shared, left_out


def channel_mismatch(
    recorded: Mapping[str, str], needed: Mapping[str, str], user: str
) -> Message | None:
    """Why a subject's channels cannot stand in for those that `user` needs. Both give the units."""
    if missing := [name for name in needed if name not in recorded]:
        return subject_messages.lacks_channels(missing, user)
    for name, unit in needed.items():
        if recorded[name] != unit:
            return subject_messages.channel_in_other_unit(name, recorded[name], unit, user)
    return None


def alike_exclusions(reasons: Mapping[str, Message]) -> list[list[Message]]:
    """Returns the reasons, each with its subject, grouped by code. The largest group is first."""
    groups = by_code(reason.about(subject) for subject, reason in reasons.items())
    return sorted(groups, key=len, reverse=True)


def commonest_exclusion(exclusions: Mapping[str, Message]) -> str:
    example, *alike = alike_exclusions(exclusions)[0]
    others = f" and {len(alike)} more" if alike else ""
    stop = "" if str(example).endswith((".", "?")) else "."
    return f"Subject {example.subject}{others}: {example}{stop}"
