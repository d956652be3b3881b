"""The first stage: one quick reading of the cohort, to see who is in and with which channels."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy

from pipeline.cohort.consistency import Checked
from pipeline.cohort.inclusion_rules import (
    TooFewSubjects,
    channel_mismatch,
    commonest_exclusion,
)
from pipeline.cohort.sources import Refusal, Source
from pipeline.cohort.subjects import Cohort, Subject
from pipeline.cohort.survey import Survey
from pipeline.errors import InputError
from pipeline.features.ready_table import ReadyTable
from pipeline.features.recipe import Recipe, choose_channels, survey_subject
from pipeline.learning.folds import make_folds
from pipeline.messages import Message
from pipeline.recordings.channels.catalogue import families_of, optional_meanings
from pipeline.runtime.runner import Runner
from pipeline.settings.sections import CrossValidationSettings, DataSettings
from pipeline.study import cohort_messages
from pipeline.study.covariates import covariates
from pipeline.study.stated_folds import stated_folds
from pipeline.study.subject_steps import Outcomes, file_digests, for_each_subject, open_sources

NOT_GIVEN = "not given"
FEWEST_IN_A_CLASS = 4  # so that every training set can be split again


@dataclass(frozen=True, eq=False)
class Inclusion:
    """The cohort after a first reading: who is still in, and which channels will be used."""

    cohort: Cohort
    exclusions: dict[str, Message]  # subject -> reason
    recipe: Recipe | None = None  # None for a ready table
    sources: dict[str, Source] = field(default_factory=dict)  # with a recipe, of every subject
    surveys: dict[str, Survey] = field(default_factory=dict)  # of those whose epochs fit
    failed_checks: dict[str, tuple[Message, ...]] = field(default_factory=dict)  # by subject
    units: dict[str, str] = field(default_factory=dict)  # of the channels in use
    left_out: dict[str, str] = field(default_factory=dict)  # channel -> reason
    twins: tuple[tuple[str, str], ...] = ()  # pairs of subjects with identical recordings
    ready: ReadyTable | None = None  # in place of a recipe
    chose_channels: bool = False  # whether the study did, and not the user or a saved model
    # The channels of `data.without`. They give no features, but still decide who is included.
    withheld: tuple[str, ...] = ()

    @property
    def subjects(self) -> list[Subject]:
        return [subject for subject in self.cohort.subjects if subject.id not in self.exclusions]

    @property
    def measures(self) -> Mapping[str, str]:
        """The feature set's own words for what it measures, and those for optional channels."""
        if self.recipe is None:
            return {}
        return {**optional_meanings(self.recipe.reading.opted_in), **self.recipe.features.measures}

    @property
    def labels(self) -> np.ndarray:
        return np.array([self.cohort.classes.index(subject.label) for subject in self.subjects])

    @property
    def groups(self) -> np.ndarray | None:
        """A number for each person, if anyone was tested twice."""
        subjects = self.subjects
        same = scipy.cluster.hierarchy.DisjointSet(subject.id for subject in self.cohort.subjects)
        first_of: dict[str, str] = {}
        for subject in subjects:
            if subject.group:
                same.merge(first_of.setdefault(subject.group, subject.id), subject.id)
        for pair in self.twins:
            same.merge(*pair)
        codes, people = pd.factorize(pd.Series([same[subject.id] for subject in subjects]))
        return codes if len(people) < len(subjects) else None

    @property
    def centres(self) -> pd.Categorical | None:
        """Each subject's centre, if the manifest gives any."""
        centres = [subject.centre for subject in self.subjects]
        return pd.Categorical([name or NOT_GIVEN for name in centres]) if any(centres) else None

    def stated_folds(self, cv: CrossValidationSettings) -> pd.Categorical | None:
        if cv.by is None:
            return None
        ids = [subject.id for subject in self.subjects]
        return stated_folds(self.cohort, ids, self.labels, self.groups, cv.by)

    def people(self, label: int) -> int:
        """How many different people have a test with this label."""
        has, groups = self.labels == label, self.groups
        return int(has.sum()) if groups is None else len(set(groups[has]))


def include(
    runner: Runner, cohort: Cohort, recipe: Recipe | ReadyTable, data: DataSettings
) -> Inclusion:
    """Finds bad input before any long work is done."""
    if isinstance(recipe, ReadyTable):
        return Inclusion(cohort, {**cohort.not_chosen, **cohort.unlabelled}, ready=recipe)
    covariates(cohort, data.covariates)  # a misspelt one is refused now
    return with_channels(runner, survey_cohort(runner, cohort, recipe, data), data)


def with_channels(runner: Runner, inclusion: Inclusion, data: DataSettings) -> Inclusion:
    """Chooses the channels of a surveyed cohort. If nobody can be used, there are none."""
    assert inclusion.recipe is not None
    usable = [inclusion.surveys[subject.id] for subject in inclusion.subjects]
    if not usable:
        return inclusion
    units, left_out = choose_channels(usable, inclusion.recipe.features, data.channels)
    inclusion = replace(inclusion, left_out=left_out, chose_channels=data.channels is None)
    inclusion = require_channels(inclusion, units, "this study")
    if data.without:
        inclusion = _without_families(inclusion, data.without)
    runner.terminal.say(f"Channels used: {', '.join(inclusion.units)}")
    for reason in dict.fromkeys(inclusion.left_out.values()):
        names = [name for name, why in inclusion.left_out.items() if why == reason]
        runner.terminal.say(f"Channels left out ({reason}): {', '.join(names)}")
    return inclusion


def _without_families(inclusion: Inclusion, families: Sequence[str]) -> Inclusion:
    assert inclusion.recipe is not None
    channels = list(inclusion.units)
    for family in families:
        if not any(family in families_of(name) for name in channels):
            raise InputError(cohort_messages.family_not_in_study(family, channels))
    others = [name for name in channels if not set(families) & set(families_of(name))]
    kept = inclusion.recipe.features.channels(others) if others else []
    if not kept:
        raise InputError(cohort_messages.no_channel_remains(families))
    withheld = tuple(name for name in channels if name not in kept)
    return replace(
        inclusion,
        units={name: inclusion.units[name] for name in kept},
        left_out=inclusion.left_out | dict.fromkeys(withheld, "by data.without"),
        withheld=withheld,
    )


def survey_cohort(
    runner: Runner,
    cohort: Cohort,
    recipe: Recipe,
    data: DataSettings,
    keep_unlabelled: bool = False,
    keep_all_surveys: bool = False,
) -> Inclusion:
    """Excludes those who cannot be read, or whose epochs do not fit.

    The latter draw no further warnings, unless `keep_all_surveys`.
    """
    sources = open_sources(runner, cohort.subjects, recipe.reading)
    without_own_code = replace(recipe, features=recipe.features.for_survey())
    calls = [(source, without_own_code, data.channels) for source in sources.values()]
    outcomes = for_each_subject(runner, "Reading recordings", survey_subject, calls)

    surveys, refusals = {}, dict(outcomes.refusals)
    for subject, survey in outcomes.results.items():
        if survey.exclusion:
            refusals[subject] = Refusal(survey.exclusion.about(subject))
        if keep_all_surveys or not survey.exclusion:
            surveys[subject] = survey
    return replace(
        admit(runner, cohort, refusals, data, keep_unlabelled),
        recipe=recipe,
        sources=sources,
        surveys=surveys,
        failed_checks={subject: survey.failed_checks for subject, survey in surveys.items()},
    )


def admit_checked(
    runner: Runner,
    cohort: Cohort,
    outcomes: Outcomes[Checked[Any]],
    data: DataSettings,
    keep_unlabelled: bool = False,
) -> Inclusion:
    """For a task that cuts no epochs, and so has no surveys."""
    inclusion = admit(runner, cohort, outcomes.refusals, data, keep_unlabelled)
    failed = {subject: checked.failed_checks for subject, checked in outcomes.results.items()}
    return replace(inclusion, failed_checks=failed)


def admit(
    runner: Runner,
    cohort: Cohort,
    refusals: Mapping[str, Refusal],
    data: DataSettings,
    keep_unlabelled: bool,
) -> Inclusion:
    """Excludes those who were refused, and finds identical recordings.

    A subject who is in no class is excluded too, unless `keep_unlabelled`, as for a prediction.
    """
    exclusions = {**cohort.not_chosen, **({} if keep_unlabelled else cohort.unlabelled)}
    for subject in cohort.subjects:
        if not (refusal := refusals.get(subject.id)):
            continue
        if data.strict and (refusal.unreadable or subject.missing):
            raise InputError(
                f"Subject {subject.id}: {str(refusal.reason).rstrip('.')}. With "
                "data.strict=false the subject is excluded instead."
            )
        exclusions[subject.id] = refusal.reason
    first_with: dict[tuple[str, ...], str] = {}
    pairs = [
        (first_with.setdefault(tuple(file_digests(runner, subject)), subject.id), subject.id)
        for subject in cohort.subjects
        if subject.id not in exclusions
    ]
    twins = tuple((first, other) for first, other in pairs if first != other)
    return Inclusion(cohort, exclusions, twins=twins)


def unlabelled_notes(inclusion: Inclusion) -> Iterator[Message]:
    """Yields a note for each reason why subjects who were scored are in no class."""
    cohort, by_reason = inclusion.cohort, dict[Message, list[str]]()
    for subject in inclusion.subjects:
        if subject.id in cohort.unlabelled:
            by_reason.setdefault(cohort.unlabelled[subject.id], []).append(subject.id)
    for reason, subjects in by_reason.items():
        yield cohort_messages.scored_in_no_class(subjects, reason)
    if by_reason and None in cohort.label_classes.values():
        yield cohort_messages.how_to_count_a_label(cohort.classes)


def require_channels(inclusion: Inclusion, units: Mapping[str, str], whose: str) -> Inclusion:
    """Excludes the subjects that lack a required channel, or have it in another unit."""
    assert inclusion.recipe is not None
    required = {name: units[name] for name in inclusion.recipe.required(units)}
    reasons = {
        s.id: channel_mismatch(inclusion.surveys[s.id].units, required, whose)
        for s in inclusion.subjects
    }
    exclusions = inclusion.exclusions | {subject: why for subject, why in reasons.items() if why}
    return replace(inclusion, exclusions=exclusions, units=dict(units))


def require_subjects(inclusion: Inclusion) -> None:
    if not inclusion.subjects:
        reasons = inclusion.exclusions
        message = f"All {len(reasons)} subjects are excluded. {commonest_exclusion(reasons)}"
        raise TooFewSubjects(message, reasons, 0)


def require_classes(inclusion: Inclusion, cv: CrossValidationSettings, seed: int) -> None:
    """Refuses a cohort that cannot be dealt into the folds."""
    require_subjects(inclusion)
    counts, reasons = Counter(s.label for s in inclusion.subjects), inclusion.exclusions
    rarest = min(inclusion.cohort.classes, key=lambda label: counts[label])
    if counts[rarest] < max(cv.folds * (cv.by is None), FEWEST_IN_A_CLASS):
        if counts[rarest] < FEWEST_IN_A_CLASS:
            need = f"a study needs at least {FEWEST_IN_A_CLASS} in each class. Add subjects."
        else:
            need = (
                f"cv.folds={cv.folds} needs {cv.folds}. Add subjects, or set "
                f"cv.folds={counts[rarest]} instead."
            )
        if reasons:
            need += f" {len(reasons)} were excluded. {commonest_exclusion(reasons)}"
        few = "1 subject is" if counts[rarest] == 1 else f"{counts[rarest]} subjects are"
        message = f"Only {few} labelled '{rarest}', and {need}"
        raise TooFewSubjects(message, reasons, len(inclusion.subjects))
    if inclusion.stated_folds(cv) is None:
        make_folds(inclusion.labels, inclusion.groups, cv.folds, cv.repeats, seed)
