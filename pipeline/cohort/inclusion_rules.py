"""The rules for who enters a study, and with which channels."""

import traceback
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pipeline.cohort.subjects import TiltTest
from pipeline.cohort.traits import Traits
from pipeline.errors import Excluded, InputError, did_you_mean
from pipeline.findings import Finding
from pipeline.recordings.channels.catalogue import BASIC, BEAT_CHANNELS, WAVEFORMS, is_eeg
from pipeline.signals.windows import EpochPlan, Window

SHARED_BY = 0.8  # a channel is the cohort's when this share of the subjects has it
EDGE_S = 5.0  # a beat series starts and ends at a beat, a little inside its recording


class TooFewSubjects(InputError):
    """The subjects who are left cannot support the work. It says who was excluded, and why."""

    def __init__(self, message: str, exclusions: Mapping[str, str], remaining: int) -> None:
        super().__init__(message, exclusions, remaining)
        self.exclusions, self.remaining = exclusions, remaining

    def __str__(self) -> str:
        return self.args[0]


class Reason(str):
    """An error's message as the reason for an exclusion, with the check that raised it."""

    check: tuple[str, int]  # a module and a line, so that no reader has to name its checks

    @classmethod
    def of(cls, error: InputError) -> "Reason":
        reason = cls(error)
        while isinstance(error.__context__, InputError):  # passed on, as with the file's name
            error = error.__context__
        *_, (frame, line) = traceback.walk_tb(error.__traceback__)
        reason.check = frame.f_globals["__name__"], line
        return reason


@dataclass(frozen=True)
class Survey:
    """What a first reading of a subject's files shows."""

    reason: str | None = None  # why the subject is excluded
    unreadable: bool = False
    units: dict[str, str] = field(default_factory=dict)  # of each channel, recorded or derivable
    reciprocals: tuple[str, ...] = ()  # HR from nothing but IBI, or the other way round
    remaining_s: float | None = None  # from the last epoch's end to syncope or tilt-down
    decided_s: float = 0.0  # from the tilt to the last epoch's end
    traits: Traits | None = field(default=None, compare=False)  # for warnings, and nothing else
    breaches: tuple[Finding, ...] = field(default=(), compare=False)  # where there are no traits

    @classmethod
    def refusing(cls, error: InputError) -> "Survey":
        return cls(reason=Reason.of(error), unreadable=not isinstance(error, Excluded))


def check_upright(test: TiltTest, horizon_s: float, min_upright_s: float) -> None:
    if test.end is None:
        return
    event = "syncope" if test.end == test.syncope else "tilt-down"
    upright_s = test.end - test.tilt
    if upright_s <= 0:
        raise Excluded(f"{event} is not after the tilt; check the manifest's times")
    if upright_s < horizon_s:
        raise Excluded(f"{event} {upright_s:.0f} s after the tilt, before the last epoch ends")
    if upright_s <= min_upright_s:
        raise Excluded(
            f"{event} {upright_s:.0f} s after the tilt, "
            f"within the first {min_upright_s:g} s (exclusion.min_upright_s)"
        )


def check_coverage(test: TiltTest, windows: Sequence[Window], plan: EpochPlan) -> None:
    spans = [
        signal.times[[0, -1]] for signal in test.recording.signals.values() if len(signal.times)
    ]
    if not spans:
        raise Excluded("the files hold no samples")
    first, last = float(np.min(spans)), float(np.max(spans))
    first = min(first, 0.0) if first <= EDGE_S else first
    start, end = min(w.start for w in windows), max(w.end for w in windows)
    if start < first - 1e-6:
        fitting = np.floor(plan.before_s - (first - start) + 1e-6)
        if plan.named or list(windows) != plan.windows(test.tilt):
            remedy = ""  # the user or the feature set has chosen them
        elif fitting >= 5:
            remedy = f"; set epoch.before_s={fitting:g} or less"
        else:
            remedy = "; if that time is right, set epoch.layout=after instead"
        raise Excluded(
            f"only {max(test.tilt - first, 0):.0f} s precede the tilt, "
            f"and the epochs need {test.tilt - start:.0f} s{remedy}"
        )
    if last <= test.tilt:
        raise Excluded(f"the recording ends at {last:.0f} s, before the tilt at {test.tilt:.0f} s")
    if last < end - EDGE_S:
        raise Excluded(
            f"the recording ends {last - test.tilt:.0f} s after the tilt, "
            f"and the epochs need {end - test.tilt:.0f} s"
        )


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
    left_out |= {
        name: f"only {counts[name]} of {subjects} subjects have it"
        for name in known
        if name not in shared
    }
    return shared, left_out


def channel_mismatch(survey: Survey, units: Mapping[str, str], whose: str) -> str | None:
    """Why the subject's channels cannot stand in for these, if they cannot."""
    if missing := [name for name in units if name not in survey.units]:
        return f"no {', '.join(missing)}, which {whose} uses"
    for name, unit in units.items():
        if survey.units[name] != unit:
            return (
                f"{name} is in {survey.units[name] or 'no stated unit'}, but {whose} has it in "
                f"{unit or 'no stated unit'}; state the file's unit in data.units"
            )
    return None


def alike_exclusions(reasons: Mapping[str, str]) -> list[list[str]]:
    """The subjects grouped by the check that they failed, or else by reason, largest first."""
    groups: dict[Hashable, list[str]] = {}
    for subject, reason in reasons.items():
        kind = reason.check if isinstance(reason, Reason) else reason
        groups.setdefault(kind, []).append(subject)
    return sorted(groups.values(), key=len, reverse=True)


def commonest_exclusion(exclusions: Mapping[str, str]) -> str:
    example, *alike = alike_exclusions(exclusions)[0]
    others = f" and {len(alike)} more" if alike else ""
    stop = "" if exclusions[example].endswith((".", "?")) else "."
    return f"Subject {example}{others}: {exclusions[example]}{stop}"
