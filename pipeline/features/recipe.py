"""How a feature set meets a cohort: which stretches of a test it needs, and which channels."""

from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pipeline.cohort import alignment_messages
from pipeline.cohort.column_checks import PRESSURES, RATES
from pipeline.cohort.inclusion_rules import (
    check_coverage,
    check_named,
    check_upright,
    shared_channels,
)
from pipeline.cohort.sources import Source, refusing
from pipeline.cohort.survey import Survey, WindowedTest, survey_of
from pipeline.cohort.time_checks import question_about_tilt
from pipeline.errors import Excluded, InputError
from pipeline.features.feature_set import FeatureSet
from pipeline.recordings.channels.catalogue import WAVEFORMS, is_eeg
from pipeline.recordings.reading import ReadOptions
from pipeline.recordings.recording import Recording
from pipeline.signals.beats.derived import is_ecg_lead
from pipeline.signals.epochs import Preparation
from pipeline.signals.tilt_test import TiltTest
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
        return self.features.windows(TiltTest(Recording({}), tilt=0.0, ntg=0.0), self.plan)

    def horizon_s(self, source: Source, wanted: Collection[str] | None) -> float | None:
        """From the subject's tilt to the end of the last window that has a time."""
        planned = self.planned_windows() or []
        tilt, ntg = source.subject.tilt, source.subject.ntg
        if ntg is None or all(window.origin == "tilt" for window in planned):
            return max((w.end for w in planned if w.origin == "tilt"), default=None)
        if not (isinstance(tilt, float) and isinstance(ntg, float)):  # only the files can tell
            test = source.load(wanted)
            tilt, ntg = test.tilt, test.ntg or 0.0
        origins_s = {"tilt": 0.0, "ntg": ntg - tilt}
        return max(origins_s[window.origin] + window.end for window in planned)

    def windows(self, test: TiltTest) -> list[Window]:
        return self.features.windows(test, self.plan)

    def check_fit(self, test: TiltTest, windows: Sequence[Window], horizon_s: float | None) -> None:
        """Raises `Excluded` unless the patient was upright and recorded throughout the windows."""
        if horizon_s is not None:
            check_upright(test, horizon_s, self.min_upright_s)
        check_coverage(test, windows, self.plan)

    def required(self, channels: Collection[str]) -> list[str]:
        """Returns those of the channels without which a subject cannot be used."""
        return list(channels)


def open_test(source: Source, recipe: Recipe, wanted: Collection[str] | None) -> WindowedTest:
    """Returns the subject's test with its windows, whether or not they fit in it."""
    horizon_s = recipe.horizon_s(source, wanted)
    test = source.load(wanted, horizon_s)
    windows, exclusion = [], None
    try:
        windows = recipe.windows(test)
        recipe.check_fit(test, windows, horizon_s)
    except Excluded as error:
        question = question_about_tilt(test)
        exclusion = alignment_messages.tilt_in_doubt(question) if question else error.message
    return WindowedTest(test, windows, exclusion, None if wanted is None else tuple(wanted))


@refusing(InputError)
def survey_subject(source: Source, recipe: Recipe, named: Collection[str] | None) -> Survey:
    """Applies the rules that need no signal processing, and lists the subject's channels."""
    windowed = _open_sparingly(source, recipe, named)
    return survey_of(
        windowed, early=not recipe.features.retrospective, chooses_channels=named is None
    )


def _open_sparingly(source: Source, recipe: Recipe, named: Collection[str] | None) -> WindowedTest:
    """Decodes other leads and unknown channels only if the usual ones are not enough."""
    usual_leads = recipe.features.usual_leads
    if named is None and usual_leads:
        with suppress(InputError):  # which may be for want of the channels that were skipped
            windowed = open_test(source, recipe, usual_leads)
            if _is_enough(windowed, usual_leads):
                return windowed
    return open_test(source, recipe, named)


def _is_enough(windowed: WindowedTest, usual_leads: Collection[str]) -> bool:
    """Whether the study can do without the channels that were skipped."""
    recording = windowed.test.recording
    if not recording.skipped:
        return True
    skips_leads = any(map(is_eeg, recording.skipped))
    lacks_usual_leads = not recording.signals.keys() >= set(usual_leads)
    if windowed.exclusion or (skips_leads and lacks_usual_leads):
        return False
    if all(map(is_eeg, recording.skipped)):
        return True
    # An unknown column may hold a vital sign that is missing.
    filled = {name for name, s in recording.signals.items() if np.isfinite(s.values).any()}
    return bool(filled & PRESSURES and filled & RATES)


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
