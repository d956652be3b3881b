"""What a cohort's files hold and who would be excluded, found without training."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace

import pandas as pd

from pipeline.analyses.channel_facts import ChannelFacts, ChannelReport, report_channels
from pipeline.errors import InputError
from pipeline.features.recipe import Recipe
from pipeline.learning.statistics.cohort_size import detectable_with, people_to_fit, people_to_show
from pipeline.learning.statistics.shortcuts import Shortcut, find_shortcuts
from pipeline.messages import Severity
from pipeline.recordings.channels.catalogue import channel
from pipeline.recordings.folders import passed_over
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings
from pipeline.study.configured_recipe import make_recipe
from pipeline.study.confounders import read_confounders
from pipeline.study.covariates import covariates
from pipeline.study.dataset import with_usable_epochs
from pipeline.study.inclusion import Inclusion, survey_cohort, with_channels
from pipeline.study.loading import load_cohort
from pipeline.study.shortcut_measures import (
    LENGTH,
    MISSINGNESS,
    centre_shortcut,
    labels_of,
    reaching_measures,
)
from pipeline.study.subject_steps import for_each_subject
from pipeline.study.tilt_times import TiltTimes, check_tilt_times

PLANNED_AUCS = (0.6, 0.65, 0.7, 0.75, 0.8, 0.9)
PREDICTORS = 10


@dataclass(frozen=True, eq=False)
class Check:
    settings: Settings
    recipe: Recipe
    inclusion: Inclusion  # with a survey of every subject whose files can be read
    reports: dict[str, ChannelReport]  # likewise
    facts: pd.DataFrame  # a row for each subject and channel
    shortcuts: list[Shortcut] | None  # None without labels to predict
    tilt_times: TiltTimes
    label_fault: InputError | None  # labels that would stop a study
    obstacle: InputError | None  # why no channel can be used


@dataclass(frozen=True, eq=False)
class Size:
    """For the rarest class against the rest. A person's tests of one label count as one."""

    n_subjects: int
    detectable_auc: float
    needed: pd.DataFrame  # by true `auc`: the subjects `to_show` it, and `to_fit` a model


def cohort_size(inclusion: Inclusion) -> Size | None:
    labelled = inclusion.subjects and all(subject.label for subject in inclusion.subjects)
    counts = sorted(map(inclusion.people, range(len(inclusion.cohort.classes) * bool(labelled))))
    if len(counts) < 2 or not counts[0]:
        return None
    people, share = sum(counts), counts[0] / sum(counts)
    needed = pd.DataFrame(
        {
            "auc": a,
            "to_show": people_to_show(a, share),
            "to_fit": people_to_fit(a, share, PREDICTORS),
        }
        for a in PLANNED_AUCS
    )
    return Size(people, detectable_with(counts[0], people - counts[0]), needed)


def check_cohort(runner: Runner, settings: Settings) -> Check:
    if settings.features["name"] == "table":
        raise InputError("task=check reads recordings, and features=table has none. Leave it out.")
    recipe, data = make_recipe(settings), settings.data
    label_fault = obstacle = None
    try:
        cohort = load_cohort(runner, settings)
    except InputError as error:
        cohort, label_fault = load_cohort(runner, settings, need_labels=False), error
    covariates(cohort, data.covariates)  # a misspelt one is refused now
    read_confounders(cohort, data.confounds)
    inclusion = survey_cohort(runner, cohort, recipe, data, keep_all_surveys=True)
    try:
        inclusion = with_channels(runner, inclusion, data)
    except InputError as error:
        obstacle = error  # the page is what shows the user which channels there are
    if inclusion.units:
        inclusion = with_usable_epochs(runner, inclusion)

    calls = [
        (source, recipe, data.channels, [file.name for file in passed_over(source.subject.files)])
        for subject, source in inclusion.sources.items()
        if subject in inclusion.surveys
    ]
    reports = for_each_subject(runner, "Inspecting recordings", report_channels, calls).results
    inclusion = _with_warnings_of_all_channels(inclusion, reports)
    facts = facts_table(reports)
    shortcuts = _shortcuts(inclusion, reports, facts)
    tilt_times = check_tilt_times(cohort.subjects, inclusion.surveys)
    return Check(
        settings, recipe, inclusion, reports, facts, shortcuts, tilt_times, label_fault, obstacle
    )


def _with_warnings_of_all_channels(
    inclusion: Inclusion, reports: Mapping[str, ChannelReport]
) -> Inclusion:
    """A survey has the readers' warnings only for the channels that a study decodes."""
    failed_checks = dict(inclusion.failed_checks)
    for subject, report in reports.items():
        warnings = [m for m in report.reading_messages if m.severity is Severity.WARNING]
        failed_checks[subject] = tuple(dict.fromkeys([*warnings, *failed_checks[subject]]))
    return replace(inclusion, failed_checks=failed_checks)


def facts_table(reports: Mapping[str, ChannelReport]) -> pd.DataFrame:
    rows = [
        {"subject": subject, "channel": name, **asdict(facts)}
        for subject, report in reports.items()
        for name, facts in report.channels.items()
    ]
    columns = ["subject", "channel", *(field.name for field in fields(ChannelFacts))]
    return pd.DataFrame(rows, columns=columns).astype({"rate": float, "derived": bool})


def _shortcuts(
    inclusion: Inclusion, reports: Mapping[str, ChannelReport], facts: pd.DataFrame
) -> list[Shortcut] | None:
    """A study's own tests, and those of the whole recordings and of the excluded subjects."""
    cohort = inclusion.cohort
    labels = labels_of(cohort.subjects)
    if labels.nunique() < 2:
        return None
    length = pd.Series({name: report.duration_s for name, report in reports.items()}, dtype=float)
    known = facts[facts["channel"].map(channel).notna()]
    whole = {
        "the share of the recording that is gaps": known.groupby("subject")["lost"].mean().round(6),
        "the number of channels": known[known["values"] > 0].groupby("subject").size(),
        "having no usable recording": pd.Series(
            {s.id: s.id not in inclusion.surveys for s in cohort.subjects}
        ),
    }
    measures = reaching_measures(inclusion.surveys, inclusion.units or set(known["channel"]))
    measures[MISSINGNESS] = pd.concat([measures[MISSINGNESS], pd.DataFrame(whole)], axis=1)
    measures = {LENGTH: length.round().to_frame("the recording's length")} | measures
    found = find_shortcuts(measures, labels, cohort.classes)
    return found + centre_shortcut(cohort.subjects, cohort.classes)
