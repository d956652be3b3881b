"""Finished studies, read back from their run folders."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy
import yaml

from pipeline.learning.statistics.held_out import Predictions
from pipeline.options import flatten
from pipeline.runtime.outputs import FORMAT
from pipeline.runtime.run_folder import read_record, run_records
from pipeline.settings.settings import completed, stored_config
from pipeline.settings.unused_keys import unused_keys


@dataclass(frozen=True, eq=False)
class FinishedRun:
    name: str
    overrides: list[str]
    config: dict[str, Any]  # by dotted key
    unused: set[str]  # the sections and keys that had no effect
    summary: dict[str, Any]  # its metrics.json
    predictions: Predictions
    folds: tuple  # who was in which fold with which label: equal where runs can be paired
    subjects: list[str]  # as `predictions` numbers them
    people: list[list[str]] | None  # each person's subjects; None if the run did not record them

    @property
    def auc(self) -> dict[str, float]:
        return self.summary["metrics"]["auc"]


def folders_under(sweep: Path, own_folder: Path) -> dict[str, Path]:
    """Returns by name every run's folder, and every other folder that lies beside one."""
    runs = [run for run in run_records(sweep) if run.resolve() != own_folder.resolve()]
    holding = {parent for run in runs for parent in run.parents if parent.is_relative_to(sweep)}
    others = [
        folder
        for parent in holding - set(runs)
        for folder in parent.iterdir()
        if folder.is_dir() and not folder.name.startswith(".")
        if folder not in holding and folder not in runs
        if not own_folder.resolve().is_relative_to(folder.resolve())
    ]
    return {str(folder.relative_to(sweep)): folder for folder in [*runs, *sorted(others)]}


def read_runs(folders: Mapping[str, Path]) -> tuple[list[FinishedRun], dict[str, str]]:
    """Returns the finished studies, and by name why each other folder is skipped."""
    runs, skipped = [], {}
    for name, folder in folders.items():
        record = read_record(folder)
        if not record:
            skipped[name] = "it has no readable run.json, and so is no run of tiltcast"
        elif record.get("task", "evaluate") != "evaluate":
            skipped[name] = f"it is a run of task={record['task']}, and not a study"
        elif record["status"] != "finished":
            skipped[name] = record.get("error", "it was killed, or is still running")
        else:
            try:
                runs.append(_read_run(name, folder, record))
            except (OSError, ValueError, KeyError, yaml.YAMLError) as error:
                skipped[name] = f"its files cannot be read ({error})"
    return _with_shared_people(runs), skipped


def _read_run(name: str, folder: Path, record: Mapping[str, Any]) -> FinishedRun:
    summary = json.loads((folder / "metrics.json").read_text(encoding="utf-8"))
    if summary["format"] > FORMAT:
        raise ValueError("a newer tiltcast wrote them")
    sections = completed(stored_config(folder))
    config = flatten(sections)
    if config["simulate.seed"] == config["seed"]:  # as by default: one difference, not two
        config["simulate.seed"] = "seed"
    table = _read_table(folder / "predictions.csv")
    probabilities = table.filter(regex="^probability_").to_numpy(float)
    if not probabilities.size:
        positive = table["probability"].to_numpy(float)
        probabilities = np.column_stack([1 - positive, positive])
    numbers, subjects = pd.factorize(table["subject"])
    predictions = Predictions(
        subject=numbers,
        fold=table.groupby(["repeat", "fold"]).ngroup().to_numpy(),
        y=table["label"].to_numpy(),
        probabilities=probabilities,
        threshold=np.full(len(table), np.nan),
        repeats=table["repeat"].nunique(),
        cross_validated=True,
    )
    folds = tuple(sorted(table[["repeat", "fold", "subject", "label"]].itertuples(index=False)))
    return FinishedRun(
        name,
        record.get("overrides", []),
        config,
        unused_keys(sections),
        summary,
        predictions,
        folds,
        list(subjects),
        _people(folder),
    )


def _read_table(file: Path) -> pd.DataFrame:
    return pd.read_csv(file, dtype={"subject": str}, keep_default_na=False)


def _people(folder: Path) -> list[list[str]] | None:
    if (folder / "people.csv").exists():
        return list(_read_table(folder / "people.csv").groupby("person")["subject"].agg(list))
    # Up to 0.3.0, only this table shows that someone was tested twice.
    table = folder / "characteristics.csv"
    return None if table.exists() and "Different people" in table.read_text("utf-8") else []


def _with_shared_people(runs: list[FinishedRun]) -> list[FinishedRun]:
    """Gives a person one number in all the runs, whichever subjects each of them has."""
    subjects = sorted({subject for run in runs for subject in run.subjects})
    same = scipy.cluster.hierarchy.DisjointSet(subjects)
    for first, *others in (tests for run in runs for tests in run.people or ()):
        for other in others:
            same.merge(first, other)
    numbers = pd.Series(pd.factorize(pd.Series([same[name] for name in subjects]))[0], subjects)
    return [
        replace(run, predictions=replace(run.predictions, groups=numbers[run.subjects].to_numpy()))
        for run in runs
    ]
