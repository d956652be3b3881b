"""What model/ records about the study behind it, and who took part in that."""

from __future__ import annotations

import hashlib
import json
import sys
import sysconfig
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, ValidationError

from pipeline import __version__
from pipeline.advice import override
from pipeline.cohort.subjects import Subject
from pipeline.errors import InputError
from pipeline.installation import file_digest, library_versions
from pipeline.learning.importance import feature_sources
from pipeline.learning.models.calibration import promised_sensitivity
from pipeline.learning.models.fitted_model import FittedModel
from pipeline.learning.models.model_files import RISK, read_description, read_model, write_model
from pipeline.learning.models.shipped import shipped_models
from pipeline.learning.models.trust import require_trust
from pipeline.locations import PACKAGE
from pipeline.options import explain_mistake
from pipeline.plugins.importing import FILES_USED
from pipeline.recordings.export import ReadOptions
from pipeline.recordings.tables.text import simplified
from pipeline.runtime.runner import Runner
from pipeline.settings.sections import ModelSettings
from pipeline.settings.settings import Settings
from pipeline.settings.task_list import PREPROCESSING, TASKS
from pipeline.study.bands import Band, cohort_bands, main_channels
from pipeline.study.dataset import Dataset
from pipeline.study.inclusion import Inclusion
from pipeline.study.subject_steps import file_digests

if TYPE_CHECKING:  # slow to import, and a saved model needs neither
    from pipeline.study.cross_validation import CrossValidation
    from pipeline.study.scores import Scores

BAND_POINTS = 60  # for each epoch; few, to keep model.json small


class SavedChannel(BaseModel):
    unit: str
    lowest: FiniteFloat  # of the training subjects' typical values
    highest: FiniteFloat


class Participant(BaseModel):
    id: str
    group: str | None
    files: list[str]  # digests, which recognise a recording under another name


class Promise(BaseModel):
    """What the threshold's sensitivity is at least, with 95% confidence."""

    cases: int  # the people on whom it was set
    sensitivity: float = Field(ge=0, le=1)


def promise_of(inclusion: Inclusion, target: float) -> Promise | None:
    if len(inclusion.cohort.classes) > 2:
        return None
    tests, people = int(inclusion.labels.sum()), inclusion.people(1)
    return Promise(cases=people, sensitivity=promised_sensitivity(tests, people, target))


class Training(BaseModel):
    """What a model was trained on, and how its features are made."""

    tiltcast: str
    simulated: bool
    classes: list[str] = Field(min_length=2)
    features: list[str]
    covariates: list[str]
    channels: dict[str, SavedChannel]
    preprocessing: dict[str, dict[str, Any]]  # a saved model can set no other section
    reading: dict[str, Any]
    sensitivity: float = Field(gt=0, le=1)
    doubts: list[str]  # about the training cohort; they hold for whatever the model predicts
    participants: list[Participant]  # all who helped to choose the features or to fit the model
    # Those below are absent from the models of the first release.
    title: str | None = None
    beats_chance: bool | None = None
    libraries: dict[str, str] = {}
    function_sources: dict[str, str] = {}  # the digest of each module behind `features.function`
    function_digest: str | None = None  # what older models have in place of that
    bands: list[Band] = []  # the training cohort's signals, over which a patient's are drawn
    ranges: list[tuple[FiniteFloat, FiniteFloat]] = []  # each feature's lowest and highest value
    promise: Promise | None = None
    recalibrated_on: int = 0  # subjects
    words: dict[str, list[str]] = {}  # of each feature that holds words, in their numbers' order
    label_classes: dict[str, str | None] | None = None  # each label's class; None if excluded

    @property
    def label_column(self) -> str:
        return self.reading.get("label", "label")

    def reading_as_trained(self, options: ReadOptions) -> ReadOptions:
        """The options, with only those optional channels that the training read as such.

        A model from before a channel had its row may know a file's own column by the same name,
        with its values unconverted.
        """
        trained = self.reading.get("opted_in") or ()
        return replace(options, opted_in=tuple(n for n in options.opted_in if n in trained))


@dataclass(frozen=True, eq=False)
class SavedModel:
    fitted: FittedModel
    training: Training

    @property
    def title(self) -> str:
        family = self.fitted.family
        return self.training.title or shipped_models().get(family, {}).get(
            "title", f"model {family}"
        )

    def write(self, folder: Path) -> None:
        write_model(self.fitted, self.training.model_dump(), folder)


def describe_model(
    runner: Runner,
    settings: Settings,
    dataset: Dataset,
    validation: CrossValidation,
    scores: Scores,
) -> SavedModel:
    assert validation.final is not None and validation.model is not None
    features = dataset.features.columns[validation.final.columns]
    training = describe_training(runner, settings, dataset, list(features), scores.predicts)
    pictured = pictured_channels(dataset.inclusion.units, training.features)
    training.bands = cohort_bands(dataset, pictured, BAND_POINTS)
    return SavedModel(validation.model, training)


def describe_training(
    runner: Runner, settings: Settings, dataset: Dataset, features: list[str], beats_chance: bool
) -> Training:
    inclusion = dataset.inclusion
    config = settings.model_dump(mode="json")
    data = config["data"] | {"label": settings.data.label_column}
    reading = {key: data[key] for key in ("columns", "rate", "label", "reader")}
    if inclusion.recipe and inclusion.recipe.reading.opted_in:
        reading["opted_in"] = list(inclusion.recipe.reading.opted_in)
    if settings.data.confounds and TASKS[settings.task].reads_confounds:
        reading["confounds"] = list(settings.data.confounds)
    participants = participants_of(runner, inclusion)
    simulated = inclusion.cohort.simulated
    if settings.selection.name == "fixed" and settings.from_run:
        earlier = read_saved_model(settings.from_run, settings.trust).training
        participants += earlier.participants
        simulated |= earlier.simulated
    lowest, highest = dataset.levels.min().fillna(0), dataset.levels.max().fillna(0)
    values = dataset.features[features].replace([np.inf, -np.inf], np.nan)
    return Training(
        tiltcast=__version__,
        simulated=simulated,
        classes=list(inclusion.cohort.classes),
        label_classes=dict(sorted(inclusion.cohort.label_classes.items())),
        features=features,
        covariates=[name for name in settings.data.covariates if name in features],
        channels={
            name: SavedChannel(unit=unit, lowest=lowest[name], highest=highest[name])
            for name, unit in inclusion.units.items()
        },
        preprocessing={section: config[section] for section in PREPROCESSING},
        reading=reading,
        sensitivity=settings.decision.sensitivity,
        doubts=[],  # reports/ words them
        title=settings.model.title,
        beats_chance=beats_chance,
        libraries=library_versions() | _library_of(settings.model),
        function_sources=inclusion.recipe.features.own_sources() if inclusion.recipe else {},
        participants=participants,
        words={name: list(own) for name, own in dataset.words.items() if name in features},
        ranges=list(zip(values.min().fillna(0), values.max().fillna(0), strict=True)),
        promise=promise_of(inclusion, settings.decision.sensitivity),
    )


def participants_of(runner: Runner, inclusion: Inclusion) -> list[Participant]:
    subjects = inclusion.subjects
    return [Participant(id=s.id, group=s.group, files=file_digests(runner, s)) for s in subjects]


def pictured_channels(channels: Collection[str], features: Sequence[str]) -> list[str]:
    """The main channels, and those that give a model most of its features."""
    codes, sources = feature_sources(features)
    counts = Counter(sources.get_level_values("channel")[codes])
    return main_channels(channels, [name for name, _ in counts.most_common()])


def _library_of(model: ModelSettings) -> dict[str, str]:
    """The version of the package that a user's estimator comes from."""
    package = str((model.estimator or {}).get("_target_")).partition(".")[0]
    version = getattr(sys.modules.get(package), "__version__", None)
    return {package: str(version)} if version and package not in ("sklearn", "pipeline") else {}


def single_digest(module: ModuleType) -> str:
    """What models held before they held `source_digests`. It misses imported constants."""
    libraries = (PACKAGE, *(Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib")))
    seen: set[str] = set()

    def parts(module: ModuleType | None) -> Iterator[bytes]:
        file = Path(getattr(module, "__dict__", {}).get("__file__") or "")
        if module is None or not file.is_file() or module.__name__ in seen:
            return
        installed = "site-packages" in file.parts or any(map(file.is_relative_to, libraries))
        if not installed or not seen:
            yield file.read_bytes()
        seen.add(module.__name__)
        if installed:
            package = module.__name__.partition(".")[0]
            yield f"{package} {vars(sys.modules[package]).get('__version__')}".encode()
            return
        for used in list(vars(module).values()):
            home = sys.modules.get(str(getattr(used, "__module__", None)))
            yield from parts(used if isinstance(used, ModuleType) else home)

    return hashlib.sha256(b"".join(sorted(parts(module)))).hexdigest()


def model_folder(folder: Path) -> Path:
    """Returns the model/ folder, given that or its run's folder."""
    return folder / "model" if (folder / "model").is_dir() else folder


def is_risk_model(folder: Path) -> bool:
    return read_description(model_folder(folder)).get("kind") == RISK


def read_saved_model(folder: Path, trust: Sequence[str] = ()) -> SavedModel:
    folder = model_folder(folder)
    model, description = read_model(folder, trust)
    with checking_description(folder):
        training = read_training(description, trust)
        _check_agreement(model, training)
    if training.beats_chance is None:
        training.beats_chance = _verdict_beside(folder, training)
    return SavedModel(model, training)


@contextmanager
def checking_description(folder: Path) -> Iterator[None]:
    """Records that the run uses this model.json, and calls it damaged on any `ValueError`."""
    FILES_USED[folder.absolute() / "model.json"] = file_digest(folder / "model.json")
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        fault = explain_mistake(error, ("study",)) if isinstance(error, ValidationError) else error
        raise InputError(
            f"{folder / 'model.json'} is damaged ({str(fault).rstrip('.')}). Copy it again, or "
            "rerun the study."
        ) from None


def read_training(description: Any, trust: Sequence[str]) -> Training:
    training = Training.model_validate(description)
    if set(training.preprocessing) != set(PREPROCESSING):
        raise ValueError(f"its preprocessing must have the sections {', '.join(PREPROCESSING)}")
    if function := training.preprocessing["features"].get("function"):
        require_trust([str(function)], trust)
    return training


def _verdict_beside(folder: Path, training: Training) -> bool | None:
    """The first release left it out of the model, but wrote it in the run's metrics.json."""
    try:
        metrics = json.loads((folder.resolve().parent / "metrics.json").read_text("utf-8"))
        same = folder.resolve().name == "model" and metrics["classes"] == training.classes
        return bool(metrics["better_than_chance"]) if same else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _check_agreement(model: FittedModel, training: Training) -> None:
    classes = model.probabilities(np.full((1, model.width), np.nan)).shape[1]
    if not len(set(training.classes)) == len(training.classes) == classes:
        raise ValueError(f"the model has {classes} classes, and needs as many different names")
    if not len(set(training.features)) == len(training.features) == model.width:
        raise ValueError(f"the model has {model.width} features, and needs as many names")
    if len(training.ranges) not in (0, len(training.features)):
        raise ValueError("it needs one range for each feature")
    if not {band.label for band in training.bands} <= set(training.classes):
        raise ValueError("its bands must be those of its classes")
    if not set((training.label_classes or {}).values()) <= {*training.classes, None}:
        raise ValueError("its labels must be in its classes")


def overlap(
    runner: Runner, subjects: Sequence[Subject], participants: Sequence[Participant]
) -> dict[str, str]:
    """Those of the subjects who took part in the study, and how that shows."""
    # A file that many share, such as an empty list of markers, is no sign of one person.
    owners = Counter(file for known in participants for file in set(known.files))
    by_file = {file: k.id for k in participants for file in k.files if owners[file] == 1}
    by_files = {tuple(known.files): known.id for known in participants if known.files}
    ids = {simplified(known.id) for known in participants}
    groups = {simplified(known.group) for known in participants if known.group}
    found = {}
    for subject in subjects:
        files = file_digests(runner, subject)
        same = by_files.get(tuple(files)) or next(filter(None, map(by_file.get, files)), None)
        if same:
            found[subject.id] = "the same recording" + ("" if same == subject.id else f" as {same}")
        elif simplified(subject.id) in ids:
            found[subject.id] = "the same name"
        elif simplified(subject.group or "") in groups:
            found[subject.id] = "the same group"
    return found


def fixed_features(runner: Runner, settings: Settings, inclusion: Inclusion) -> list[str] | None:
    """For selection=fixed, the features of `from_run`, if others than these chose them."""
    if settings.selection.name != "fixed" or settings.from_run is None:
        return None
    training = read_saved_model(settings.from_run, settings.trust).training
    if shared := overlap(runner, inclusion.subjects, training.participants):
        listed = ", ".join(f"{subject} ({how})" for subject, how in list(shared.items())[:10])
        raise InputError(
            f"selection=fixed: {len(shared)} subjects helped to choose the features of "
            f"{settings.from_run}, so their scores would be too good: {listed}"
            f"{', ...' if len(shared) > 10 else ''}. Leave them out by data.exclude, or rename "
            "those who are different people."
        )
    config = settings.model_dump(mode="json")
    for section in ("features", "epoch", "signals"):
        for key, value in training.preprocessing[section].items():
            if key != "path" and config[section].get(key) != value:
                name = section if key == "name" else f"{section}.{key}"
                raise InputError(
                    f"selection=fixed: the features of {settings.from_run} were made with other "
                    "settings, and would mean something else here. "
                    f"Set {override(name, value)} for them."
                )
    return training.features
