"""A saved model on new recordings. With labels, an external validation."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pipeline.advice import override
from pipeline.analyses.one_patient import patient_cohort
from pipeline.cohort.inclusion_rules import TooFewSubjects
from pipeline.cohort.subjects import Cohort
from pipeline.errors import InputError
from pipeline.features.plain_names import plain_name
from pipeline.features.ready_table import ReadyTable
from pipeline.learning.models.explanation import Attributions, explain
from pipeline.learning.tables import attribution_table, probability_columns
from pipeline.plugins.importing import single_digest
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings, with_overrides
from pipeline.signals.cleaning import OUTLIER_LIMITS
from pipeline.study.checks import beat_warnings, tilt_warnings
from pipeline.study.configured_recipe import feature_source
from pipeline.study.dataset import Dataset, extract
from pipeline.study.inclusion import (
    DEMOGRAPHICS,
    Inclusion,
    require_channels,
    require_subjects,
    survey_subjects,
)
from pipeline.study.loading import load_cohort
from pipeline.study.saved_model import SavedModel, Training, overlap
from pipeline.study.tilt_times import check_tilt_times

if TYPE_CHECKING:
    from pipeline.analyses.external_validation import External

REASONS = 3
NAMED = 10  # subjects in a sentence
LEVEL_FACTOR = 2.0  # beyond the training subjects' range by this much suggests another unit
AT_CHANCE = "Do not rely on this: the model never beat chance in its own study."


@dataclass(frozen=True, eq=False)
class NewPredictions:
    model: SavedModel
    dataset: Dataset
    table: pd.DataFrame
    attributions: Attributions
    effects: np.ndarray  # subjects x features: the SHAP values of the probability in `table`
    in_training: Mapping[str, str]  # subject -> how that shows
    doubts: list[str]  # reasons not to trust the model
    notes: list[str]  # about the new subjects
    external: External | None

    @property
    def cautions(self) -> list[str]:
        return [*self.doubts, *self.notes]

    @property
    def reason_columns(self) -> list[str]:
        return [name for name in self.table.columns if name.startswith("reason_")]

    def shap_table(self, most: int | None) -> pd.DataFrame:
        """Lists the `most` features that weigh most among these subjects."""
        sizes = np.abs(self.attributions.values).sum(axis=(0, 2))
        listed = np.isin(np.arange(len(sizes)), np.argsort(-sizes, kind="stable")[:most])
        values, classes = self.dataset.features.loc[:, listed], self.model.training.classes
        return attribution_table(self.attributions, values, listed, classes)


def as_in_training(runner: Runner, settings: Settings, training: Training) -> Settings:
    """The saved preprocessing replaces this run's. How the new files are read is this run's say."""
    saved: dict[str, Any] = {**training.preprocessing, "data.covariates": training.covariates}
    saved["data.multiclass"] = len(training.classes) > 2
    saved["data.channels"] = list(training.channels) or None
    if saved["features"].get("name") == "table":
        saved["features"] = saved["features"] | {"path": settings.features.get("path")}
    if settings.data.label == "label":
        saved["data.label"] = training.reading.get("label", "label")
    for key in ("columns", "rate"):
        if getattr(settings.data, key) is None and training.reading.get(key):
            saved[f"data.{key}"] = training.reading[key]
            runner.terminal.say(f"As in training: {override(f'data.{key}', training.reading[key])}")
    if settings.data.reader is None and (reader := training.reading.get("reader")):
        runner.terminal.say(  # only advice: a saved model must never import code by itself
            f"Add {override('data.reader', str(reader))} if these files need it, as the training "
            "files did, and if you trust that module."
        )
    runner.terminal.say("The epochs, signals and features are those of the saved model")
    return with_overrides(settings, saved)


def predict_cohort(
    runner: Runner, settings: Settings, model: SavedModel, manifest: pd.DataFrame | None = None
) -> NewPredictions:
    """`settings` come from `as_in_training`."""
    fitted, training = model.fitted, model.training
    try:
        inclusion, unused = _include(runner, settings, training, manifest)
        dataset = extract(runner, inclusion, settings.data, training.features)
    except TooFewSubjects as error:
        if not settings.patient.files:
            raise
        (reason,) = error.exclusions.values()
        raise InputError(f"The patient cannot be scored: {reason}") from None
    inclusion, features = dataset.inclusion, dataset.features
    probabilities = fitted.probabilities(features.to_numpy())
    attributions = explain(fitted, features.to_numpy())
    called = probabilities.argmax(axis=1)
    if fitted.threshold is not None:
        called = (probabilities[:, 1] >= fitted.threshold).astype(int)
    explained = np.ones_like(called) if len(training.classes) == 2 else called
    effects = attributions.values[np.arange(len(called)), :, explained]
    seen = overlap(runner, inclusion.subjects, training.participants)
    measures = inclusion.recipe.features.measures if inclusion.recipe else {}
    table = pd.DataFrame(
        {
            "subject": features.index,
            **probability_columns(probabilities, training.classes),
            "decision": np.array(training.classes)[called],
            **_reasons(effects, features, measures),
            "in_training": features.index.isin(list(seen)),
        }
    )
    labels = [training.classes.index(s.label) if s.label else None for s in inclusion.subjects]
    if any(label is not None for label in labels):
        table["label"] = pd.array(labels, dtype="Int64")

    if training.beats_chance is False:
        table["warning"] = AT_CHANCE

    doubts = list(_doubts(settings, training, inclusion))
    notes = [*inclusion.cohort.warnings, *unused, *_notes(dataset, training, seen, measures)]
    notes += beat_warnings({s.id: dataset.notes.get(s.id, ()) for s in inclusion.subjects})
    notes += tilt_warnings(check_tilt_times(inclusion.cohort.subjects, inclusion.traits))
    for name in DEMOGRAPHICS:
        if getattr(settings.patient, name) is not None and name not in training.covariates:
            notes.append(f"The model does not use the {name}, so patient.{name} changes nothing.")
    external = None
    if "label" in table:
        from pipeline.analyses.external_validation import (
            validate,  # slow to import, and seldom needed
        )

        if external := validate(inclusion, probabilities, fitted.threshold, seen):
            doubts += external.doubts
        else:
            notes.append(
                "There is no validation: that takes new, labelled subjects of every class."
            )
    return NewPredictions(
        model, dataset, table, attributions, effects, seen, doubts, notes, external
    )


def _doubts(settings: Settings, training: Training, inclusion: Inclusion) -> Iterator[str]:
    if training.simulated and not inclusion.cohort.simulated:
        yield "The model was trained on simulated data: its output means nothing here."
    if training.beats_chance is False:
        yield "In its own study the model was not shown to be better than chance."
    if training.beats_chance is None:
        yield (
            "The model does not record whether it beat chance. Look at its study's report, or "
            "give the whole run's folder as from_run."
        )
    yield from (f"About the model's training: {doubt}" for doubt in training.doubts)
    if _function_changed(training, inclusion):
        yield (
            f"{settings.features['function']}, or a module that it uses, has changed since the "
            "model was trained. If it now computes something else, these predictions are wrong."
        )


def _function_changed(training: Training, inclusion: Inclusion) -> bool:
    if training.function_digest:
        function = str(training.preprocessing["features"].get("function"))
        module = sys.modules.get(function.replace(":", ".").rpartition(".")[0])
        return module is None or training.function_digest != single_digest(module)
    now = inclusion.recipe.features.own_sources() if inclusion.recipe else {}
    then = training.function_sources
    return any(then.get(module, digest) != digest for module, digest in now.items())


def _cohort(
    runner: Runner, settings: Settings, training: Training, manifest: pd.DataFrame | None
) -> Cohort:
    if settings.patient.files:
        return patient_cohort(settings.patient, training)
    return load_cohort(
        runner,
        settings.data,
        settings.simulate,
        manifest,
        need_labels=False,
        need_files=settings.features["name"] != "table",
        classes=training.classes,
    )


def _include(
    runner: Runner, settings: Settings, training: Training, manifest: pd.DataFrame | None
) -> tuple[Inclusion, list[str]]:
    """The subjects that have what the model needs, and notes on channels that it does not need."""
    recipe = feature_source(settings)
    cohort = replace(_cohort(runner, settings, training, manifest), classes=tuple(training.classes))
    if isinstance(recipe, ReadyTable):
        return Inclusion(cohort, {}, ready=recipe), []
    if set(training.features) <= set(training.covariates):
        needed = []
    else:
        needed = recipe.features.channels_behind(training.features, list(training.channels))
    if settings.signals.cleaning == "outliers":  # an outlier in one channel blanks all the others
        needed = [name for name in training.channels if name in needed or name in OUTLIER_LIMITS]
    units = {name: training.channels[name].unit for name in needed}
    inclusion = survey_subjects(runner, cohort, recipe, settings.data)
    inclusion = require_channels(inclusion, units, "the model")
    given = settings.data.path or settings.patient.files or manifest is not None
    if not inclusion.subjects and not given:
        raise InputError(
            "task=predict needs data.path, the manifest of the new recordings, or for one patient "
            "patient.files and patient.tilt."
        )
    require_subjects(inclusion)
    surveys = [inclusion.surveys[subject.id] for subject in inclusion.subjects]
    differing = [
        name
        for name, channel in training.channels.items()
        if any(survey.units.get(name) != channel.unit for survey in surveys)
    ]
    note = (
        f"Some recordings lack {', '.join(differing)}, or differ from training in the unit. "
        "The model's features do not use them."
    )
    return inclusion, [note] if differing else []


def _reasons(
    effects: np.ndarray, features: pd.DataFrame, measures: Mapping[str, str]
) -> dict[str, list[str]]:
    """The features that moved each subject's probability most, with their value and effect."""
    order = np.argsort(-np.abs(effects), axis=1, kind="stable")[:, :REASONS]
    values = features.to_numpy()
    return {
        f"reason_{rank + 1}": [
            f"{plain_name(features.columns[column], measures)} = "
            + ("unknown" if np.isnan(values[row, column]) else f"{values[row, column]:.4g}")
            + f" ({effects[row, column]:+.3f})"
            for row, column in enumerate(columns)
        ]
        for rank, columns in enumerate(order.T)
    }


def _notes(
    dataset: Dataset, training: Training, seen: Mapping[str, str], measures: Mapping[str, str]
) -> Iterator[str]:
    if seen:
        lists = [
            f"{_some([subject for subject in seen if seen[subject] == how])} ({how})"
            for how in dict.fromkeys(seen.values())
        ]
        yield (
            f"Also in training, so scored too well and left out of any validation: "
            f"{'; '.join(lists[:NAMED])}. In predictions.csv, in_training marks them all."
        )
    for name, levels in dataset.levels.items():
        known = training.channels[name]
        odd = levels[
            (levels < known.lowest / LEVEL_FACTOR) | (levels > known.highest * LEVEL_FACTOR)
        ]
        if len(odd):
            yield (
                f"{name} is about {odd.median():.3g} in {_some(list(odd.index))}, but was "
                f"{known.lowest:.3g} to {known.highest:.3g} {known.unit} in training. If its unit "
                "differs, say so in data.units."
            )
    undefined = dataset.features.isna()
    if gaps := list(undefined.index[undefined.any(axis=1)]):
        example = plain_name(str(undefined.sum().idxmax()), measures)
        yield (
            f"For {_some(gaps)} a feature is "
            f"undefined, such as '{example}', and the training median stands in for it."
        )


def _some(subjects: list[str]) -> str:
    more = len(subjects) - NAMED
    return ", ".join(subjects[:NAMED]) + (f" and {more} more" if more > 0 else "")
