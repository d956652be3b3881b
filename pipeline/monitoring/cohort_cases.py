"""Who is in a monitor's cohort, each with the track of their recording."""

from dataclasses import replace
from typing import cast

from pipeline.cohort.inclusion_rules import Survey
from pipeline.cohort.labels import positive_class
from pipeline.cohort.rows import BadManifest
from pipeline.cohort.subjects import Cohort, Subject
from pipeline.errors import InputError
from pipeline.monitoring.methods import Method
from pipeline.monitoring.recorded import track_subject
from pipeline.monitoring.tracks import Case, Track
from pipeline.runtime.runner import Runner
from pipeline.settings.sections import DataSettings
from pipeline.settings.settings import Settings
from pipeline.study.inclusion import Inclusion, admit, require_subjects
from pipeline.study.loading import load_cohort, read_each, read_options


def monitor_cohort(runner: Runner, settings: Settings, fitting: bool) -> Cohort:
    try:
        return load_cohort(runner, settings, need_labels=fitting)
    except BadManifest as error:
        if "label" not in error.missing:
            raise
        raise InputError(
            f"{error}\nFitting a monitor needs labels. For blood pressure without them, use "
            "monitor=shipped"
        ) from None


def include_cases(
    runner: Runner, cohort: Cohort, method: Method, data: DataSettings
) -> tuple[Inclusion, list[Case]]:
    """There is a case for each of the inclusion's subjects, in their order."""
    if len(cohort.classes) > 2:
        raise InputError(
            "task=monitor needs two labels, syncope or not. Relabel the manifest with two "
            "outcomes, or name such a column in data.label."
        )
    # A cohort that a monitor is applied to may hold only controls, or only faints.
    if data.pools_labels:
        faint = cohort.classes[-1] if cohort.classes else None
    else:
        faint = (
            positive_class(cohort.classes, cast("str | None", data.positive))
            if cohort.classes
            else None
        )
    reading = read_options(data)
    calls = [(subject, reading, method) for subject in cohort.subjects]
    found = read_each(runner, "Streaming recordings", track_subject, calls, reading)
    surveys, cases = {}, {}
    for subject, track in zip(cohort.subjects, found.values(), strict=True):
        if isinstance(track, Survey):
            surveys[subject.id] = track
            continue
        fainted = None if subject.label is None else subject.label == faint
        surveys[subject.id] = Survey(
            _why_unscorable(subject, track, fainted), breaches=track.breaches
        )
        person = f"group {subject.group}" if subject.group else f"subject {subject.id}"
        cases[subject.id] = Case(subject.id, track, fainted, person)
    inclusion = admit(runner, cohort, surveys, data)
    require_subjects(inclusion)
    included = [cases[subject.id] for subject in inclusion.subjects]
    if (people := inclusion.groups) is not None:  # which also joins identical recordings
        names: dict[int, str] = {}
        included = [
            replace(case, group=names.setdefault(person, case.group))
            for case, person in zip(included, people, strict=True)
        ]
    runner.terminal.say(f"Included {len(included)} subjects; excluded {len(inclusion.exclusions)}")
    return inclusion, included


def _why_unscorable(subject: Subject, track: Track, fainted: bool | None) -> str | None:
    if fainted and subject.syncope is None and subject.tilt_down is None:
        return "no time to warn of: give syncope or tilt_down in the manifest"
    if not fainted and not track.seconds_watched():
        # Silence here is no achievement. A faint that could not be watched stays in, as a miss.
        return "the signal was never good for long enough to be monitored"
    return None
