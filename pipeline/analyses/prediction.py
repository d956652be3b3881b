"""A saved model on new recordings. With labels, an external validation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pipeline.advice import override
from pipeline.analyses import prediction_messages
from pipeline.analyses.one_patient import patient_cohort
from pipeline.analyses.prediction_checks import check_prediction, danger_signs
from pipeline.cohort.inclusion_rules import TooFewSubjects
from pipeline.cohort.subjects import Cohort
from pipeline.errors import InputError
from pipeline.features.plain_names import plain_name, plain_source
from pipeline.features.ready_table import ReadyTable
from pipeline.features.recipe import Recipe
from pipeline.learning.importance import feature_sources, summed_by_source
from pipeline.learning.models.explanation import Attributions, explain
from pipeline.learning.tables import attribution_table, probability_columns
from pipeline.messages import Message
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings, with_overrides
from pipeline.settings.task_list import TASKS
from pipeline.signals.cleaning import OUTLIER_LIMITS
from pipeline.study.checks import centres, surprise
from pipeline.study.configured_recipe import feature_source
from pipeline.study.dataset import Dataset, extract
from pipeline.study.found_labels import found_column
from pipeline.study.inclusion import Inclusion, require_channels, require_subjects, survey_cohort
from pipeline.study.loading import load_cohort
from pipeline.study.saved_model import SavedModel, Training, overlap

if TYPE_CHECKING:
    from pipeline.analyses.external_validation import External

REASONS = 3
AT_CHANCE = "Do not rely on this: the model was not shown to beat chance in its own study."


@dataclass(frozen=True, eq=False)
class NewPredictions:
    model: SavedModel
    dataset: Dataset
    table: pd.DataFrame
    attributions: Attributions
    effects: np.ndarray  # subjects x features: the SHAP values of the probability in `table`
    in_training: Mapping[str, str]  # subject -> how that shows
    messages: list[Message]
    external: External | None

    @property
    def reason_columns(self) -> list[str]:
        return [name for name in self.table.columns if name.startswith("reason_")]

    def shap_table(self, most: int | None) -> pd.DataFrame:
        """Lists the `most` features that weigh most among these subjects."""
        sizes = np.abs(self.attributions.values).sum(axis=(0, 2))
        listed = np.isin(np.arange(len(sizes)), np.argsort(-sizes, kind="stable")[:most])
        values, classes = self.dataset.worded.loc[:, listed], self.model.training.classes
        return attribution_table(self.attributions, values, listed, classes)


def as_in_training(runner: Runner, settings: Settings, training: Training) -> Settings:
    """The saved preprocessing replaces this run's. How the new files are read is this run's say."""
    saved: dict[str, Any] = {**training.preprocessing, "data.covariates": training.covariates}
    saved["data.multiclass"] = len(training.classes) > 2
    saved["data.channels"] = list(training.channels) or None
    if saved["features"].get("name") == "table":
        saved["features"] = saved["features"] | {"path": settings.features.get("path")}
    if settings.data.label is None and found_column(training.label_column):
        # A test that is still under way shows no outcome, and a column's labels mean another one.
        if not settings.patient.files:
            saved["data.fields"] = {**(settings.data.fields or {}), "label": ""}
    elif settings.data.label is None:
        saved["data.label"] = training.label_column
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
    confounds = settings.data.confounds if TASKS[settings.task].reads_confounds else ()
    with explaining_one_patient(settings):
        inclusion = _include(runner, settings, training, manifest)
        if confounds and not settings.patient.files:
            from pipeline.study.confounders import read_confounders  # slow to import

            read_confounders(inclusion.cohort, confounds)  # refuses a misspelt one
        dataset = extract(runner, inclusion, settings.data, training.features, training.words)
    inclusion, features = dataset.inclusion, dataset.features
    probabilities = fitted.probabilities(features.to_numpy())
    attributions = explain(fitted, features.to_numpy())
    called = probabilities.argmax(axis=1)
    if fitted.threshold is not None:
        called = (probabilities[:, 1] >= fitted.threshold).astype(int)
    explained = np.ones_like(called) if len(training.classes) == 2 else called
    effects = attributions.values[np.arange(len(called)), :, explained]
    seen = overlap(runner, inclusion.subjects, training.participants)
    table = pd.DataFrame(
        {
            "subject": features.index,
            **probability_columns(probabilities, training.classes),
            "decision": np.array(training.classes)[called],
            **_reasons(effects, dataset.worded, inclusion.measures),
            "in_training": features.index.isin(list(seen)),
        }
    )
    table["by_channel"] = [
        "; ".join(own) for own in channel_reasons(effects, features, inclusion.measures)
    ]
    if signs := danger_signs(runner, inclusion):
        table["decision"] = table["decision"].where(~table["subject"].isin(signs), None)
    labels = [training.classes.index(s.label) if s.label else None for s in inclusion.subjects]
    if any(label is not None for label in labels):
        table["label"] = pd.array(labels, dtype="Int64")

    if training.beats_chance is False:
        table["warning"] = AT_CHANCE

    messages, external = check_prediction(settings, training, dataset, seen), None
    messages = [*signs.values(), *messages]
    if "label" in table:
        # Slow to import.
        from pipeline.analyses.external_validation import miscalibration, validate
        from pipeline.study.confounders import usable_confounders
        from pipeline.study.scores import confounded_result, faints_beside_the_label

        if confounds is None and (trained := training.reading.get("confounds")):
            confounds = tuple(usable_confounders(inclusion.cohort, trained)) or None
            if absent := [name for name in trained if name not in (confounds or ())]:
                messages.append(prediction_messages.confounders_absent(absent))
        if external := validate(inclusion, probabilities, fitted.threshold, seen, confounds):
            messages += confounded_result(external.scores)
            messages += surprise(external.scores.auc.mean, inclusion.cohort.simulated)
            messages += centres(external.inclusion, external.scores.predictions)
            messages += miscalibration(external.scores)
            messages += faints_beside_the_label(external.scores)
        else:
            present = {subject.label for subject in inclusion.subjects if subject.id not in seen}
            absent = [label for label in training.classes if label not in present]
            messages.append(prediction_messages.no_validation(absent))
    return NewPredictions(model, dataset, table, attributions, effects, seen, messages, external)


@contextmanager
def explaining_one_patient(settings: Settings) -> Iterator[None]:
    """Words the exclusion of the only subject as that of a patient, and not of a cohort."""
    try:
        yield
    except TooFewSubjects as error:
        if not settings.patient.files:
            raise
        (reason,) = error.exclusions.values()
        raise InputError(f"The patient cannot be scored: {reason}") from None


def _include(
    runner: Runner, settings: Settings, training: Training, manifest: pd.DataFrame | None
) -> Inclusion:
    """The subjects that have what the model needs."""
    recipe = feature_source(settings)
    cohort = new_cohort(runner, settings, training, manifest, not isinstance(recipe, ReadyTable))
    if isinstance(recipe, ReadyTable):
        return Inclusion(cohort, dict(cohort.not_chosen), ready=recipe)
    if set(training.features) <= set(training.covariates):
        needed = []
    else:
        needed = recipe.features.channels_behind(training.features, list(training.channels))
    if settings.signals.cleaning == "outliers":  # an outlier in one channel blanks all the others
        needed = [name for name in training.channels if name in needed or name in OUTLIER_LIMITS]
    return include_new(runner, settings, training, cohort, recipe, needed, manifest is not None)


def new_cohort(
    runner: Runner,
    settings: Settings,
    training: Training,
    manifest: pd.DataFrame | None,
    need_files: bool = True,
) -> Cohort:
    """Returns the one patient or the manifest's subjects, labelled with the model's classes."""
    classes = tuple(training.classes)
    if settings.patient.files:
        cohort = patient_cohort(settings.patient, training)
    else:
        cohort = load_cohort(
            runner,
            settings,
            manifest,
            need_labels=False,
            need_files=need_files,
            classes=classes,
            trained_labels=training.label_classes,
        )
    return replace(cohort, classes=classes)


def include_new(
    runner: Runner,
    settings: Settings,
    training: Training,
    cohort: Cohort,
    recipe: Recipe,
    channels: Sequence[str],
    from_dataframe: bool,
) -> Inclusion:
    """Returns the subjects whose recordings can be read, and have these of the model's channels."""
    recipe = replace(recipe, reading=training.reading_as_trained(recipe.reading))
    units = {name: training.channels[name].unit for name in channels}
    inclusion = survey_cohort(runner, cohort, recipe, settings.data, keep_unlabelled=True)
    inclusion = require_channels(inclusion, units, "the model")
    given = settings.data.path or settings.patient.files or from_dataframe
    if not inclusion.subjects and not given:
        raise InputError(
            "task=predict needs data.path, the manifest of the new recordings, or for one patient "
            "patient.files and patient.tilt."
        )
    require_subjects(inclusion)
    return inclusion


def channel_reasons(
    effects: np.ndarray, features: pd.DataFrame, measures: Mapping[str, str]
) -> list[list[str]]:
    """For each subject, the channels and epochs that moved the probability most."""
    codes, sources = feature_sources(features.columns)
    sums = summed_by_source(effects[:, :, None], codes, len(sources))[:, :, 0]
    return [
        [
            f"{plain_source(sources[k], measures)}: {'lowers' if own[k] < 0 else 'raises'} the "
            f"probability by {abs(own[k]):.3f}"
            for k in np.argsort(-np.abs(own), kind="stable")[:REASONS]
        ]
        for own in sums
    ]


def _shown(value: float | str) -> str:
    return value if isinstance(value, str) else "unknown" if np.isnan(value) else f"{value:.4g}"


def _reasons(
    effects: np.ndarray, features: pd.DataFrame, measures: Mapping[str, str]
) -> dict[str, list[str]]:
    """The features that moved each subject's probability most, with their value and effect."""
    order = np.argsort(-np.abs(effects), axis=1, kind="stable")[:, :REASONS]
    values = features.to_numpy()
    return {
        f"reason_{rank + 1}": [
            f"{plain_name(features.columns[column], measures)} = "
            + _shown(values[row, column])
            + f" ({effects[row, column]:+.3f})"
            for row, column in enumerate(columns)
        ]
        for rank, columns in enumerate(order.T)
    }
