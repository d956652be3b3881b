"""The config, checked and typed. Imports nothing heavy, so that a mistake is answered at once."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import yaml
from pydantic import Field, ValidationError, model_validator

from pipeline.advice import without_interpolation
from pipeline.errors import InputError
from pipeline.learning.models.shipped import as_named
from pipeline.locations import CONF
from pipeline.options import explain_mistake, flatten
from pipeline.settings import sections
from pipeline.settings.hints import unknown_key
from pipeline.settings.task_list import TASKS
from pipeline.settings.unused_keys import marked_yaml

OF_THE_MACHINE = ("n_jobs", "cache_dir", "cache", "dask", "mlflow")  # they change no result
FOR_THE_WHOLE_RUN = ("task", "table", "tags", *OF_THE_MACHINE)


class Settings(sections.Section):
    task: Literal[*TASKS]  # type: ignore[valid-type]
    engine: Literal["fast", "reference"]
    from_run: sections.Location | None
    seed: Annotated[int, Field(ge=0, lt=2**31)]
    n_jobs: int | None
    cache_dir: sections.Location
    cache: sections.CacheSettings
    tags: sections.Tags | None
    trust: sections.Names
    data: sections.DataSettings
    patient: sections.PatientSettings
    epoch: sections.EpochSettings
    signals: sections.SignalsSettings
    exclusion: sections.ExclusionSettings
    selection: sections.SelectionSettings
    model: sections.ModelSettings
    search: sections.SearchSettings
    cv: sections.CrossValidationSettings
    decision: sections.DecisionSettings
    risk: sections.RiskSettings
    horizon: sections.HorizonSettings
    holdout: sections.HoldoutSettings
    learning_curve: sections.LearningCurveSettings
    report: sections.ReportSettings
    check: sections.CheckSettings
    table: sections.TableSettings | None
    dask: sections.DaskSettings
    mlflow: sections.MlflowSettings
    # These three are the fields of a dataclass, and `build` checks them where they are used.
    features: dict[str, Any]
    monitor: dict[str, Any]
    simulate: dict[str, Any]

    @model_validator(mode="after")
    def _keys_agree(self) -> "Settings":
        sections.at_most(
            "simulate.subjects", self.simulate.get("subjects"), sections.MOST_SIMULATED
        )
        self._patient_agrees()
        task = TASKS[self.task]
        if task.needs_earlier_run and self.from_run is None:
            raise InputError(f"task={self.task} needs from_run=FOLDER, the earlier work's folder.")
        if self.task == "evaluate" and self.from_run and self.selection.name != "fixed":
            raise InputError(
                "from_run has no effect on task=evaluate. Add task=predict to use that run's "
                "model, or selection=fixed to use its features."
            )
        if self.selection.name == "fixed" and self.task == "risk":
            raise InputError("task=risk chooses its own features. Leave selection=fixed out.")
        if self.selection.name == "fixed" and self.from_run is None:
            raise InputError("selection=fixed needs from_run=FOLDER, the run that chose features.")
        if self.task == "table" and self.table is None:
            raise InputError("task=table needs a table, such as experiment=table_duration.")
        if self.cv.permutations and "cv" in task.reads and not task.allows_permutations:
            raise InputError(
                f"task={self.task} has no permutation test. Leave cv.permutations out."
            )
        if self.cv.by is not None and task.deals_own_folds:
            raise InputError(f"task={self.task} deals its own folds. Leave cv.by out.")
        if self.cv.by is not None and self.cv.repeats > 1 and "cv" in task.reads:
            raise InputError("cv.by fixes the folds, so nothing can be repeated. Set cv.repeats=1")
        rivals = len(self.model.candidates or ())
        if self.search.name != "none" and self.search.trials < rivals:
            raise InputError(
                f"model={self.model.name} tries {rivals} families. "
                f"Give search.trials={rivals} or more."
            )
        if self.data.without and self.features.get("name") == "table":
            raise InputError(
                "data.without leaves out recorded channels, and features=table has none. Choose "
                "its columns with features.columns instead."
            )
        if self.model.name == "ebden" and self.features.get("name") != "ebden":
            raise InputError("model=ebden scores Ebden's two markers: add features=ebden.")
        if self.data.path is not None and not self.data.path.is_file():
            raise InputError(
                f"data.path: there is no file {self.data.path}. Give the cohort manifest's path, "
                "or leave data.path out for the simulated cohort."
            )
        if self.from_run is not None and not self.from_run.is_dir():
            raise InputError(f"from_run: there is no folder {self.from_run}. Check the path.")
        return self

    def _patient_agrees(self) -> None:
        given = [f"patient.{key}" for key, value in self.patient if value is not None]
        if not given:
            return
        if "patient" not in TASKS[self.task].reads:
            raise InputError(
                f"{given[0]} has no effect on task={self.task}. To score one patient, give "
                "task=predict and from_run, the folder of a finished study. To read one test, give "
                "task=summary."
            )
        of_a_manifest = ("path", "sheet", "fields", "files", "positive", "negative")
        for key in (*of_a_manifest, "exclude", "where", "subjects_from"):
            if getattr(self.data, key) not in (None, ()):
                raise InputError(
                    f"{given[0]} stands in place of a manifest, and data.{key} is for one. "
                    "Leave one of them out."
                )
        if not self.patient.files or not self.patient.tilt:
            raise InputError(
                "One patient needs both patient.files, the recording, and patient.tilt, the "
                "tilt's time in seconds, its clock time or its marker."
            )

    @model_validator(mode="after")
    def _machine_agrees(self) -> "Settings":
        if self.n_jobs not in (None, -1, *range(1, 1025)):
            raise InputError(f"n_jobs={self.n_jobs}: give 1 to 1024, or leave it out for all CPUs.")
        if self.cache.enabled and self.cache.read_only and not self.cache_dir.is_dir():
            raise InputError(
                f"cache.read_only: there is no cache in {self.cache_dir}. Check cache_dir, or run "
                "without one with cache.enabled=false"
            )
        if re.search(r"://[^/]*:[^/]*@", self.mlflow.uri or ""):
            raise InputError(
                "mlflow.uri holds a password, which the report would show. Put it in the "
                "environment instead: MLFLOW_TRACKING_PASSWORD, or the database's own variable."
            )
        return self


def parse_settings(config: Mapping[str, Any]) -> Settings:
    try:
        return Settings.model_validate(completed(config))
    except ValidationError as error:
        raise InputError(_explain(error)) from None


def _explain(error: ValidationError) -> str:
    first = error.errors()[0]
    key, value = ".".join(map(str, first["loc"])), first["input"]
    if first["type"] == "extra_forbidden":
        return unknown_key(key, str(value) if isinstance(value, str | int | float) else "VALUE")
    if key in ("cache", "cache_dir"):
        return f"{key}={value} is not understood. To switch the cache off, give cache.enabled=false"
    if first["type"] == "model_type":
        keys = ", ".join(flatten(_defaults().get(key) or {}, f"{key}.")) or "title, rows, columns"
        return f"{key} is a section. Set one of its keys: {keys}."
    return explain_mistake(error, ())


def completed(config: Mapping[str, Any]) -> dict[str, Any]:
    """A config.yaml from an earlier release lacks the keys that were added since."""
    whole = dict(config)
    for key, default in _defaults().items():
        given = whole.setdefault(key, default)
        if isinstance(default, dict) and isinstance(given, dict):
            whole[key] = default | given
    if isinstance(config.get("model"), dict):
        whole["model"] = as_named(whole["model"])
    if isinstance(monitor := whole.get("monitor"), dict) and monitor.get("name") == "couceiro":
        whole["monitor"] = monitor | {"form": monitor.get("form", "published")}  # the only one then
    return whole


def _defaults() -> dict[str, Any]:
    config = yaml.safe_load((CONF / "config.yaml").read_text(encoding="utf-8"))
    return {key: value for key, value in config.items() if key not in ("defaults", "hydra")}


def as_yaml(settings: Settings) -> str:
    """A config from which Hydra composes the same settings again."""
    config = settings.model_dump(mode="json")
    config["model"] = {k: v for k, v in config["model"].items() if v is not None or k == "params"}
    config["data"]["label"] = settings.data.label_column
    return marked_yaml(_each_text(config, without_interpolation))


def stored_config(folder: Path) -> dict[str, Any]:
    """A run's config.yaml, without the backslashes that `as_yaml` put before ${."""
    config = yaml.safe_load((folder / "config.yaml").read_text(encoding="utf-8"))
    return _each_text(config, lambda text: re.sub(r"(\\*)\1\\\$\{", r"\1${", text))


def _each_text(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, dict):
        return {key: _each_text(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [_each_text(item, change) for item in value]
    return change(value) if isinstance(value, str) else value


def with_overrides(settings: Settings, overrides: Mapping[str, Any]) -> Settings:
    """A copy of the settings with dotted keys, such as `epoch.after_s`, replaced."""
    config = settings.model_dump()
    for key, value in overrides.items():
        *parents, last = key.split(".")
        section = config
        for parent in parents:
            if not isinstance(section.get(parent), dict):
                section[parent] = {}
            section = section[parent]
        section[last] = value
    return parse_settings(config)


def table_cells(
    settings: Settings, grid: sections.TableSettings
) -> dict[tuple[str, str], Settings]:
    """Each cell's own settings, by row and column."""
    for keys in (*grid.rows.values(), *grid.columns.values()):
        for key in keys:
            if key.partition(".")[0] in FOR_THE_WHOLE_RUN or key == "cv.permutations":
                raise InputError(f"table: {key} holds for the whole run. Set it outside the table.")
    return {
        (row, column): with_overrides(settings, row_keys | column_keys)
        for row, row_keys in grid.rows.items()
        for column, column_keys in grid.columns.items()
    }
