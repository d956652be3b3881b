"""What a reader has to know before trusting a study's number."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pipeline.learning.statistics.shortcuts import Shortcut
from pipeline.settings.settings import DataSettings, SearchSettings
from pipeline.study.dataset import Dataset
from pipeline.study.inclusion import DEMOGRAPHICS, Inclusion
from pipeline.study.shortcut_measures import DEVICE, LENGTH, MISSINGNESS, reaching_shortcuts
from pipeline.study.tilt_times import TiltTimes, check_tilt_times

if TYPE_CHECKING:  # predicting needs these cautions, but none of the training's imports
    from pipeline.study.cross_validation import CrossValidation

SURPRISING_AUC = 0.95
VISIBLE_SHARE = 0.0005
LOPSIDED_GAPS = 0.25  # between the classes' shares of subjects who lack one feature
NAMED = 5  # subjects in a sentence
_SHORTCUT_ADVICE = {
    LENGTH: "Tests that end in syncope are stopped early, so this is common. Features of early "
    "epochs never see the length, but any analysis of whole recordings would be flattered by it.",
    DEVICE: "A model can learn the device instead of the patient, and cross-validation will not "
    "show it. Study each device's subjects apart.",
    MISSINGNESS: "Filled gaps leave traces in the features, so a model can learn the gaps instead "
    "of the patient. Find out why they differ before trusting a result.",
}


def doubts(
    data: DataSettings, dataset: Dataset, validation: "CrossValidation", auc: float
) -> list[str]:
    """The ways in which a study's AUC may mislead. They go wherever the AUC is shown."""
    inclusion = dataset.inclusion
    subjects, traits = inclusion.subjects, inclusion.traits
    shortcuts = reaching_shortcuts(subjects, inclusion.cohort.classes, traits, inclusion.units)
    return [
        *shortcut_warnings(shortcuts),
        *inclusion.cohort.warnings,
        *tilt_warnings(check_tilt_times(inclusion.cohort.subjects, traits)),
        *beat_warnings({subject.id: dataset.notes.get(subject.id, ()) for subject in subjects}),
        *_about_the_cohort(data, dataset.inclusion),
        *_about_imputation(dataset, validation),
        *surprise(auc, dataset.inclusion.cohort.simulated),
    ]


def shortcut_warnings(shortcuts: Sequence[Shortcut]) -> list[str]:
    return [
        f"{found.kind} alone predicts the label (AUC {found.auc:.2f}): {found.measure} "
        f"is {'higher' if found.higher else 'lower'} for '{found.label}'. "
        f"{_SHORTCUT_ADVICE[found.kind]}"
        for found in shortcuts
        if found.predicts
    ]


def tilt_warnings(times: TiltTimes) -> Iterator[str]:
    advice = "Check the manifest's tilt times, and their unit, against the traces of task=check."
    if times.elsewhere:
        yield (
            f"The heart rate rises {from_tilt(times.elsewhere.onset_s)}, and not at it (by "
            f"{times.elsewhere.bpm:.0f} bpm, in the median of {_subjects(times.measured)}). "
            f"If the times are wrong, so are the epochs. {advice}"
        )
    elif times.no_rise:
        yield (
            f"The heart rate shows no rise at the stated tilt: it changes by "
            f"{times.change_bpm:+.1f} bpm, in the median of {_subjects(times.measured)}. Either "
            f"the times are wrong, or there was no response to a tilt. {advice}"
        )
    if times.distant:
        named = [f"{name} ({rise.onset_s:+.0f} s)" for name, rise in times.distant.items()]
        yield (
            f"In {_subjects(len(named))}, a clear rise of the heart rate lies far from the stated "
            f"tilt, with little or none at it: {_some(named)}. Nobody is excluded for this. "
            "Look at their traces on the page of task=check."
        )


def from_tilt(seconds: float) -> str:
    return f"{abs(seconds):.0f} s {'before' if seconds < 0 else 'after'} the stated tilt"


def beat_warnings(notes: Mapping[str, Sequence[str]], where: str = "an epoch") -> Iterator[str]:
    """`notes` are about each subject's beats."""
    for note, count in Counter(note for own in notes.values() for note in own).most_common():
        named = [subject for subject, own in notes.items() if note in own]
        yield f"In {where} of {_subjects(count)} ({_some(named)}), {note}."


def _subjects(count: int) -> str:
    return f"{count} subject{'s' * (count != 1)}"


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:NAMED]) + f" and {len(names) - NAMED} more" * (len(names) > NAMED)


def surprise(auc: float, simulated: bool) -> Iterator[str]:
    if auc > SURPRISING_AUC and not simulated:
        yield (
            f"An AUC over {SURPRISING_AUC} comes from a leak more often than from physiology. "
            "Use task=check to see whether the device, the gaps or the timing give the label away."
        )


def _about_imputation(dataset: Dataset, validation: "CrossValidation") -> Iterator[str]:
    columns = np.unique(np.concatenate([result.columns for result in validation.results]))
    missing = ~np.isfinite(dataset.features.iloc[:, columns].to_numpy(float))
    labels, classes = dataset.inclusion.labels, dataset.inclusion.cohort.classes
    rates = np.array([missing[labels == index].mean(axis=0) for index in range(len(classes))])
    # Of thousands of features a few always have a gap, which matters only if it follows the label.
    if rates.mean(axis=1).max() >= VISIBLE_SHARE or np.ptp(rates, axis=0).max() >= LOPSIDED_GAPS:
        shares = [
            f"{own.mean():.1%} in '{label}'" for own, label in zip(rates, classes, strict=True)
        ]
        yield (
            f"Some values of the selected features were missing, and were imputed: "
            f"{', '.join(shares)}. If that differs by class, the model may have learned the gaps."
        )


def _about_the_cohort(data: DataSettings, inclusion: Inclusion) -> Iterator[str]:
    classes = inclusion.cohort.classes
    recipe = inclusion.recipe
    if recipe is None:
        yield (
            "The features came from a ready table, so tiltcast cannot tell when they were "
            "measured, or whether they were chosen by looking at these subjects."
        )
    elif recipe.features.retrospective:
        yield (
            "These features were measured up to the moment of syncope or tilt-down. "
            "The result describes the collapse, and is not early prediction."
        )
    elif any(
        inclusion.surveys[subject.id].remaining_s is None
        for subject in inclusion.subjects
        if len(classes) > 2 or subject.label == classes[1]
    ):
        yield (
            "The manifest lacks a syncope or tilt-down time for some or all cases, so nothing "
            "shows that they were still upright and conscious when the epochs ended."
        )
    if named := [name for name in data.covariates if name not in DEMOGRAPHICS]:
        yield (
            f"The manifest's columns {', '.join(named)} were used as features. The result holds "
            "only if they are known before the test's outcome."
        )
    yield from twin_cautions(inclusion)


def twin_cautions(inclusion: Inclusion) -> Iterator[str]:
    if twins := [f"{a} and {b}" for a, b in inclusion.twins if a not in inclusion.exclusions]:
        yield (
            f"Some subjects have identical recordings ({'; '.join(twins[:5])}"
            f"{'; ...' if len(twins) > 5 else ''}). Each pair was kept in one fold."
        )


def learning_cautions(search: SearchSettings, validation: "CrossValidation") -> Iterator[str]:
    results = validation.results
    if fallbacks := sum(result.fallback for result in results):
        yield (
            f"Boruta confirmed no feature in {fallbacks} of {len(results)} folds, which fell back "
            "on the highest-ranking ones."
        )
    if validation.final and validation.final.fallback:
        yield "Boruta confirmed no feature for the saved model either, which uses the fallback."
    if flat := sum(not np.ptp(result.probabilities, axis=0).any() for result in results):
        yield (
            f"In {flat} of {len(results)} folds the model gave every subject the same probability. "
            "Its hyperparameters may be too strict for so few subjects."
        )
    if len(set(validation.predictions.called)) == 1:
        yield (
            "Every subject was called the same class, as happens when a model can offer little "
            "more than the prevalence. Sensitivity, specificity and precision then say nothing."
        )
    trials = [trial for result in results for trial in result.trials]
    if failed := sum(trial["status"] != "ok" for trial in trials):
        yield f"{failed} of {len(trials)} search trials failed; trials.csv has the causes."
    fewest = min(result.inner_folds for result in results)
    if 0 < fewest < search.folds:
        yield (
            f"The smallest class allowed the search only {fewest} inner folds, "
            f"not search.folds={search.folds}."
        )
