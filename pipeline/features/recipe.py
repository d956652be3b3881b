"""How a feature set meets a cohort: which stretches of a test it needs, and which channels."""

from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import filterfalse

import numpy as np

from pipeline.cohort.assembly import load_test
from pipeline.cohort.breaches import PRESSURES, RATES
from pipeline.cohort.inclusion_rules import (
    Survey,
    check_coverage,
    check_named,
    check_upright,
    shared_channels,
)
from pipeline.cohort.subjects import Subject, TiltTest
from pipeline.cohort.traits import traits_of
from pipeline.errors import InputError
from pipeline.features.feature_set import FeatureSet
from pipeline.recordings.channels.catalogue import BEAT_CHANNELS, WAVEFORMS, is_eeg
from pipeline.recordings.reading import ReadOptions
from pipeline.recordings.recording import Recording
from pipeline.signals.beats.derived import derivable, is_ecg_lead
from pipeline.signals.epochs import Preparation
from pipeline.signals.windows import EpochPlan, Window


@dataclass(frozen=True)
class Recipe:
    """All that decides how one subject's files become one row of features."""

    features: FeatureSet
    reading: ReadOptions
    plan: EpochPlan
    preparation: Preparation
    min_upright_s: float

    def planned_windows(self) -> list[Window] | None:
        """In seconds from their origins; None if they depend on how the test ended."""
        if self.features.retrospective:
            return None
        return self.features.windows(
            TiltTest(Subject(""), Recording({}), tilt=0.0, ntg=0.0), self.plan
        )

    def horizon_s(self, subject: Subject) -> float | None:
        """From the subject's tilt to the end of the last window that has a time."""
        planned, tilt, ntg = self.planned_windows() or [], subject.tilt, subject.ntg
        if ntg is None or all(window.origin == "tilt" for window in planned):
            return max((w.end for w in planned if w.origin == "tilt"), default=None)
        if not (isinstance(tilt, float) and isinstance(ntg, float)):  # only the files can tell
            test = load_test(subject, self.reading, wanted=())
            tilt, ntg = test.tilt, test.ntg or 0.0
        return max(window.end + (ntg - tilt) * (window.origin == "ntg") for window in planned)


def open_test(
    subject: Subject, recipe: Recipe, channels: Collection[str] | None
) -> tuple[TiltTest, list[Window]]:
    """The subject's test and its windows. Raises `Excluded` if the windows do not fit in it."""
    horizon_s = recipe.horizon_s(subject)
    test = load_test(subject, recipe.reading, wanted=channels, horizon_s=horizon_s)
    windows = recipe.features.windows(test, recipe.plan)
    if horizon_s is not None:
        check_upright(test, horizon_s, recipe.min_upright_s)
    check_coverage(test, windows, recipe.plan)
    return test, windows


def _open_sparingly(
    subject: Subject, recipe: Recipe, named: Collection[str] | None
) -> tuple[TiltTest, list[Window]]:
    """Decodes other leads and unknown channels only if a usual lead or a vital sign is missing."""
    usual = recipe.features.usual_leads
    if named is None and usual:
        with suppress(InputError):  # which may be for want of the channels that were skipped
            test, windows = open_test(subject, recipe, usual)
            recording = test.recording
            others = [*filterfalse(is_eeg, recording.skipped)]
            has_leads = set(usual) <= recording.signals.keys() or len(others) == len(
                recording.skipped
            )
            has = {name for name, s in recording.signals.items() if np.isfinite(s.values).any()}
            if has_leads and (not others or (has & PRESSURES and has & RATES)):
                return test, windows
    return open_test(subject, recipe, named)


def survey_subject(subject: Subject, recipe: Recipe, named: Collection[str] | None) -> Survey:
    """Applies the rules that need no signal processing, and lists the subject's channels."""
    try:
        test, windows = _open_sparingly(subject, recipe, named)
    except InputError as error:
        return Survey.refusing(error)
    return survey_of(test, windows, recipe, named)


def survey_of(
    test: TiltTest, windows: Sequence[Window], recipe: Recipe, named: Collection[str] | None
) -> Survey:
    end = max(window.end for window in windows)
    studied = test.recording.between(-np.inf, end)
    units = {
        name: signal.unit
        for name, signal in studied.signals.items()
        if np.isfinite(signal.values).any()
    }
    units |= {name: "uV" if is_eeg(name) else "" for name in studied.skipped}
    if "ECG" in studied.signals and any(is_ecg_lead(*each) for each in units.items()):
        units["ECG"] = studied.signals["ECG"].unit  # though empty: another lead will stand in
    derived = [name for name in derivable(studied.signals) if name in derivable(units)]
    from_waveforms = derivable(units.keys() & WAVEFORMS.keys())
    return Survey(
        units=units | {name: BEAT_CHANNELS[name].unit for name in derived},
        reciprocals=tuple(name for name in derived if name not in from_waveforms),
        remaining_s=None if test.end is None else test.end - end,
        decided_s=end - test.tilt,
        traits=traits_of(test, windows, not recipe.features.retrospective, named is None),
    )


def choose_channels(
    surveys: Sequence[Survey], features: FeatureSet, named: Sequence[str] | None
) -> tuple[dict[str, str], dict[str, str]]:
    """The channels to use with their units, and those left out with the reason."""
    counts = Counter(name for survey in surveys for name in survey.units)
    if named is not None and list(named) != ["basic"]:
        for name in named:
            check_named(name, counts)
        offered = list(dict.fromkeys(named))
        left_out = {name: "not in data.channels" for name in counts if name not in named}
    else:
        if not features.wants_reciprocals:
            reciprocals = Counter(name for survey in surveys for name in survey.reciprocals)
            counts = Counter({n: count for n, count in counts.items() if reciprocals[n] < count})
        offered, left_out = shared_channels(counts, len(surveys), basic=named is not None)
        if features.usual_leads and set(features.usual_leads) <= set(offered):
            others = [name for name in offered if is_eeg(name) and name not in features.usual_leads]
            left_out |= dict.fromkeys(others, "further EEG leads must be named in data.channels")
            offered = [name for name in offered if name not in others]
    used = features.channels(offered)
    left_out |= {name: "not used by this feature set" for name in offered if name not in used}
    leads = {name for survey in surveys for name, u in survey.units.items() if is_ecg_lead(name, u)}
    left_out |= dict.fromkeys(leads & left_out.keys(), "ECG leads in reserve, for a poor first one")
    units = {
        name: Counter(s.units[name] for s in surveys if name in s.units).most_common(1)[0][0]
        for name in used
    }
    return units, {name: why for name, why in sorted(left_out.items()) if name not in WAVEFORMS}
