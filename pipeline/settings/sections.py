"""The config's sections, each with its types and limits."""

import re
from math import inf, isfinite
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    model_validator,
)

from pipeline.advice import decoded_key
from pipeline.errors import InputError, did_you_mean
from pipeline.locations import expanded
from pipeline.options import flatten
from pipeline.phrases import all_of
from pipeline.recordings.channels.channel_row import FAMILIES

# The limits lie far above any use, and catch a slip that would fill the memory or never end.
MOST_TREES = 100_000
MOST_FOLDS = 200_000
MOST_SIMULATED = 10_000
WHERE_EXAMPLE = 'An example is "data.where={site:[north,south],age:{min:18}}"'


def _as_text(value: Any) -> Any:
    # Hydra reads data.positive=1 as a number and data.positive=true as a truth value.
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _one_or_several(value: Any) -> Any:
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


def _as_tags(value: Any) -> Any:
    if isinstance(value, dict):
        return [f"{name}={_as_text(each)}" for name, each in flatten(value).items()]
    return _as_list(value)


def _as_path(value: Any) -> Any:
    value = _as_text(value)
    return expanded(value) if isinstance(value, str) else value


def at_most(key: str, value: Any, limit: int) -> None:
    if isinstance(value, int | float) and value > limit:
        raise InputError(f"{key}={value}: it should be less than or equal to {limit}.")


T = TypeVar("T")
OneOrMore = Annotated[tuple[T, ...], BeforeValidator(_as_list), Field(min_length=1)]
Text = Annotated[str, BeforeValidator(_as_text)]
Heading = Annotated[Text, AfterValidator(decoded_key)]  # as a key between braces
Names = Annotated[tuple[Text, ...], BeforeValidator(_as_list)]
Labels = Annotated[Names, Field(min_length=1)]
Tags = Annotated[tuple[Text, ...], BeforeValidator(_as_tags)]
# Stored with /, so that a run made on Windows can be repeated on a cluster.
Location = Annotated[
    Path, BeforeValidator(_as_path), PlainSerializer(lambda path: path.as_posix(), when_used="json")
]
Count = Annotated[int, Field(ge=1, le=1_000_000)]
Folds = Annotated[int, Field(ge=2, le=10_000)]
Minutes = Annotated[float, Field(gt=0, le=1440)]
Seconds = Annotated[float, Field(ge=0, le=86_400)]
Duration = Annotated[float, Field(ge=5, le=86_400)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _check_conditions(conditions: dict[str, Any]) -> dict[str, Any]:
    """Returns each column's condition as a list of texts, or as numbers under `min` and `max`."""
    checked: dict[str, Any] = {}
    for column, condition in conditions.items():
        if isinstance(condition, dict):
            checked[column] = _check_range(column, condition)
            continue
        values = [_as_text(value) for value in _as_list(condition)]
        if not values or not all(isinstance(value, str) and value.strip() for value in values):
            raise InputError(
                f"data.where: {column} needs a value or a list of them. {WHERE_EXAMPLE}"
            )
        checked[column] = values
    return checked


def _check_range(column: str, limits: dict[Any, Any]) -> dict[str, float]:
    try:
        numbers = {side: float(_as_text(limit)) for side, limit in limits.items()}
    except (TypeError, ValueError):
        numbers = {}
    if not numbers or numbers.keys() - {"min", "max"} or not all(map(isfinite, numbers.values())):
        raise InputError(
            f"data.where: a range of {column} needs a number as its min, its max or both. "
            + WHERE_EXAMPLE
        )
    if numbers.get("min", -inf) > numbers.get("max", inf):
        raise InputError(f"data.where: the min of {column} is above its max. Swap them.")
    return numbers


def _check_families(families: tuple[str, ...]) -> tuple[str, ...]:
    for name in families:
        if name not in FAMILIES:
            raise InputError(
                f"data.without: {name} is no family of channels.{did_you_mean(name, FAMILIES)} "
                f"They are {all_of(FAMILIES)}. To choose single channels, use data.channels."
            )
    return families


class DataSettings(Section):
    path: Location | None
    label: Text | None  # unset, task=predict takes the column that its model was trained on
    positive: Annotated[Text | Labels | None, BeforeValidator(_one_or_several)]
    negative: Labels | None = None
    files: Text | None = None
    multiclass: bool
    columns: Names | None
    rate: Annotated[float, Field(gt=0, le=1e6)] | None
    time_zero: Literal["column", "first_row"] | None
    rename: dict[Heading, Text] | None
    units: dict[Heading, Text] | None
    channels: Annotated[Names, Field(min_length=1)] | None
    without: Annotated[Names, AfterValidator(_check_families)] | None
    covariates: Names
    confounds: Names | None
    exclude: Names | None
    where: Annotated[dict[Heading, Any], AfterValidator(_check_conditions)] | None
    subjects_from: Location | None
    encoding: Text | None
    fields: dict[Text, Text] | None
    sheet: Text | None
    reader: Text | None
    strict: bool

    @property
    def chooses_subjects(self) -> bool:
        return bool(self.exclude or self.where or self.subjects_from)

    @property
    def pools_labels(self) -> bool:
        return bool(self.negative) or isinstance(self.positive, tuple)

    @property
    def label_column(self) -> str:
        return "label" if self.label is None else self.label


class PatientSettings(Section):
    """One row of a manifest."""

    files: Names | None
    tilt: Text | None
    age: Text | None
    sex: Text | None
    ntg: Text | None = None
    tilt_down: Text | None = None


def _check_windows(windows: dict[str, Any]) -> dict[str, dict[str, Any]]:
    for name, window in windows.items() or [("", {})]:
        window = window if isinstance(window, dict) else {}
        key, origin = f"epoch.windows.{name}".rstrip("."), window.get("from", "tilt")
        times: list[Any] = [window.get(side) for side in ("start", "end")]
        numbers = [t for t in times if type(t) in (int, float) and abs(t) <= 86_400]
        if len(numbers) < 2 or window.keys() - {"from", "start", "end"}:
            raise InputError(
                f"{key} needs a start and an end in seconds, and may have a from. An example is "
                '"epoch.windows={rest:{start:-200,end:-20},drug:{from:ntg,start:0,end:120}}"'
            )
        if numbers[1] < numbers[0] + 5:
            raise InputError(f"{key} must end at least 5 s after it starts.")
        if origin not in ("tilt", "ntg"):
            raise InputError(
                f"{key} counts from {origin!r}, and can count only from tilt, or from ntg for the "
                "nitroglycerin. An epoch that is placed by the faint or by tilt-down gives the "
                "outcome away."
            )
        if not re.fullmatch("[a-z0-9]+", name):  # it opens each feature's name, up to the first _
            raise InputError(f"{key}: name it with lower-case letters and digits alone.")
        if origin == "ntg" and name in ("before", "after", "around", "earlier", "later", "rest"):
            raise InputError(
                f"{key}: reports word that name by the tilt. Name it {name}drug instead."
            )
    return {name: {"from": "tilt"} | window for name, window in windows.items()}


class EpochSettings(Section):
    before_s: Duration
    after_s: Duration
    guard_s: Seconds
    layout: Literal["separate", "after", "around", "difference", "extended"]
    windows: Annotated[dict[Text, Any], AfterValidator(_check_windows)] | None = None


class SignalsSettings(Section):
    interpolation: Literal["linear", "quadratic", "cubic"]
    cleaning: Literal["raw", "smooth", "outliers"]
    mains_hz: Annotated[float, Field(gt=0, lt=100)] | None


class ExclusionSettings(Section):
    max_gap_s: Seconds
    min_upright_s: Seconds


class SelectionSettings(Section):
    name: Literal["boruta", "none", "sequential", "fixed"]
    n_estimators: Annotated[int, Field(ge=1, le=MOST_TREES)]
    perc: Annotated[int, Field(ge=1, le=100)]
    max_iter: Annotated[int, Field(ge=2, le=10_000)]
    runs: Annotated[int, Field(ge=1, le=1000)]
    fallback: Count
    max_features: Count
    shortlist: Count


class ModelSettings(Section):
    name: Text
    title: Text | None = None
    estimator: dict[str, Any] | None = None
    space: dict[str, Any] | None = None
    candidates: list[str | dict[str, Any]] | None = None
    members: dict[str, dict[str, Any]] | None = None
    params: dict[str, Any] | None
    scale: bool

    @model_validator(mode="after")
    def _trees_fit(self) -> "ModelSettings":
        for key, value in flatten(self.model_dump(), "model.").items():
            if "n_estimators" in key:
                for count in _as_list(value):
                    at_most(key, count, MOST_TREES)
        return self


class SearchSettings(Section):
    name: Literal["mipego", "random", "none"]
    trials: Annotated[int, Field(ge=1, le=100_000)]
    folds: Folds
    metric: Text = "roc_auc"
    prune: bool = False


class CrossValidationSettings(Section):
    folds: Folds
    repeats: Annotated[int, Field(ge=1, le=1000)]
    permutations: Annotated[int, Field(ge=0, le=100_000)]
    by: Text | None = None

    @model_validator(mode="after")
    def _can_end(self) -> "CrossValidationSettings":
        if (folds := self.folds * self.repeats * max(1, self.permutations)) > MOST_FOLDS:
            raise InputError(
                f"cv.folds, cv.repeats and cv.permutations multiply to {folds:,} folds, and the "
                f"limit is {MOST_FOLDS:,}. Lower one of them."
            )
        return self


class DecisionSettings(Section):
    calibrate: bool
    sensitivity: Annotated[float, Field(gt=0, le=1)]
    protocol_min: Minutes


class RiskSettings(Section):
    every_s: Annotated[float, Field(ge=5, le=600)]
    # The last landmark is at least 10 s before a faint, so a shorter horizon would see hardly any.
    within_min: OneOrMore[Annotated[float, Field(ge=0.25, le=120)]]


class HorizonSettings(Section):
    minutes: OneOrMore[Minutes]


class HoldoutSettings(Section):
    shares: OneOrMore[Annotated[float, Field(gt=0, lt=1)]]


class LearningCurveSettings(Section):
    shares: OneOrMore[Annotated[float, Field(gt=0, le=1)]]


class CheckSettings(Section):
    traces: Annotated[int, Field(ge=0, strict=True)] | None


class ReportSettings(Section):
    shap_features: Count | None
    dpi: Annotated[int, Field(ge=50, le=1200)]


class TableSettings(Section):
    """A grid of studies. Each row and column has a heading and the keys that it sets."""

    title: Text
    rows: Annotated[dict[Text, dict[str, Any]], Field(min_length=1)]
    columns: Annotated[dict[Text, dict[str, Any]], Field(min_length=1)]
    reference: Text | None = None  # the row against which the others are tested

    @model_validator(mode="after")
    def _reference_is_a_row(self) -> "TableSettings":
        if self.reference is not None and self.reference not in self.rows:
            raise InputError(f"table.reference must be one of the rows: {', '.join(self.rows)}.")
        return self


class DaskSettings(Section):
    address: Text | None


class CacheSettings(Section):
    enabled: bool
    read_only: bool
    max_gb: Annotated[float, Field(gt=0)] | None
    own_code: Text | None


class MlflowSettings(Section):
    uri: Text | None
    experiment: Text
