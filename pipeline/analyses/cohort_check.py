"""What a cohort's files hold and who would be excluded, found without training."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace

import pandas as pd

from pipeline.cohort.subjects import Cohort
from pipeline.cohort.traits import Traits
from pipeline.errors import InputError
from pipeline.features.inspection import ChannelFacts, Inspection, inspect_subject
from pipeline.features.recipe import Recipe
from pipeline.learning.statistics.cohort_size import detectable_with, people_to_fit, people_to_show
from pipeline.learning.statistics.shortcuts import Shortcut, find_shortcuts
from pipeline.recordings.channels.catalogue import channel
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings
from pipeline.study.configured_recipe import make_recipe
from pipeline.study.covariates import covariates
from pipeline.study.inclusion import Inclusion, survey_cohort, survey_subjects
from pipeline.study.loading import load_cohort, read_each
from pipeline.study.shortcut_measures import (
    LENGTH,
    MISSINGNESS,
    centre_shortcut,
    labels_of,
    reaching_measures,
)
from pipeline.study.tilt_times import TiltTimes, check_tilt_times

PLANNED_AUCS = (0.6, 0.65, 0.7, 0.75, 0.8, 0.9)
PREDICTORS = 10


@dataclass(frozen=True, eq=False)
class Check:
    settings: Settings
    recipe: Recipe
    inclusion: Inclusion
    inspections: dict[str, Inspection]  # of every subject, in the cohort's order
    facts: pd.DataFrame  # a row for each subject and channel
    shortcuts: list[Shortcut] | None  # None without labels to predict
    tilt_times: TiltTimes
    traits: dict[str, Traits]  # of every subject whose files can be read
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
    try:
        inclusion = survey_cohort(runner, cohort, recipe, data)
    except InputError as error:
        # No channel can be used. The page is what shows the user which ones there are.
        inclusion, obstacle = survey_subjects(runner, cohort, recipe, data), error

    used, out = list(inclusion.units), inclusion.exclusions
    calls = [(s, recipe, data.channels, [] if s.id in out else used) for s in cohort.subjects]
    inspections = read_each(
        runner, "Inspecting recordings", inspect_subject, calls, recipe.reading, notes_strays=True
    )
    late = {name: each.reason for name, each in inspections.items() if each.reason}
    inclusion = replace(inclusion, exclusions=inclusion.exclusions | late)

    facts = facts_table(inspections)
    traits = {name: each.traits for name, each in inspections.items() if each.traits}
    shortcuts = _shortcuts(cohort, inspections, facts, used)
    tilt_times = check_tilt_times(cohort.subjects, traits)
    return Check(
        settings,
        recipe,
        inclusion,
        inspections,
        facts,
        shortcuts,
        tilt_times,
        traits,
        label_fault,
        obstacle,
    )


def facts_table(inspections: Mapping[str, Inspection]) -> pd.DataFrame:
    rows = [
        {"subject": subject, "channel": name, **asdict(facts)}
        for subject, inspection in inspections.items()
        for name, facts in inspection.channels.items()
    ]
    columns = ["subject", "channel", *(field.name for field in fields(ChannelFacts))]
    return pd.DataFrame(rows, columns=columns).astype({"rate": float, "derived": bool})


def _shortcuts(
    cohort: Cohort, inspections: Mapping[str, Inspection], facts: pd.DataFrame, used: list[str]
) -> list[Shortcut] | None:
    """A study's own tests, and those of the whole recordings and of the excluded subjects."""
    labels = labels_of(cohort.subjects)
    if labels.nunique() < 2:
        return None
    traits = {name: each.traits for name, each in inspections.items() if each.traits}
    length = pd.Series({name: inspections[name].duration_s for name in traits}, dtype=float)
    known = facts[facts["channel"].map(channel).notna()]
    whole = {
        "the share of the recording that is gaps": known.groupby("subject")["lost"].mean().round(6),
        "the number of channels": known[known["values"] > 0].groupby("subject").size(),
        "having no usable recording": pd.Series({name: name not in traits for name in inspections}),
    }
    measures = reaching_measures(traits, used or set(known["channel"]))
    measures[MISSINGNESS] = pd.concat([measures[MISSINGNESS], pd.DataFrame(whole)], axis=1)
    measures = {LENGTH: length.round().to_frame("the recording's length")} | measures
    found = find_shortcuts(measures, labels, cohort.classes)
    return found + centre_shortcut(cohort.subjects, cohort.classes)
