"""A sweep's finished runs side by side, with paired tests where their folds are the same."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from pipeline.errors import InputError
from pipeline.learning.models.shipped import DEFINITION
from pipeline.learning.statistics.held_out import Predictions
from pipeline.learning.statistics.significance import corrected_t_test, holm
from pipeline.options import flatten
from pipeline.runtime.outputs import FORMAT
from pipeline.runtime.run_folder import run_records
from pipeline.settings.settings import OF_THE_MACHINE, completed, stored_config
from pipeline.settings.unused_keys import is_among

PAIR_COLUMNS = ["run", "other", "difference", "low", "high", "p", "p_adjusted"]
CHOSEN_BY_NAME = ("model", "features")


@dataclass(frozen=True, eq=False)
class FinishedRun:
    name: str
    config: dict[str, Any]
    summary: dict[str, Any]  # its metrics.json
    predictions: Predictions
    folds: tuple  # who was in which fold with which label: equal where runs can be paired

    @property
    def auc(self) -> dict[str, float]:
        return self.summary["metrics"]["auc"]


def read_sweep(sweep: Path, own_folder: Path) -> tuple[list[FinishedRun], dict[str, str]]:
    runs, skipped = [], {}
    for folder, record in run_records(sweep).items():
        name = str(folder.relative_to(sweep))
        if folder.resolve() == own_folder.resolve() or record.get("task", "evaluate") != "evaluate":
            continue
        if record["status"] != "finished":
            skipped[name] = record.get("error", "it was killed, or is still running")
            continue
        try:
            runs.append(_read_run(name, folder))
        except (OSError, ValueError, KeyError, yaml.YAMLError) as error:
            skipped[name] = f"its files cannot be read ({error})"
    if not runs:
        first = "".join(f" Run {name}: {why}" for name, why in list(skipped.items())[:1])
        raise InputError(
            f"from_run: {sweep} holds no finished task=evaluate run. Give a sweep's folder.{first}"
        )
    return runs, skipped


def _read_run(name: str, folder: Path) -> FinishedRun:
    summary = json.loads((folder / "metrics.json").read_text(encoding="utf-8"))
    if summary["format"] > FORMAT:
        raise ValueError("a newer tiltcast wrote them")
    config = flatten(completed(stored_config(folder)))
    if config["simulate.seed"] == config["seed"]:  # as by default: one difference, not two
        config["simulate.seed"] = "seed"
    table = pd.read_csv(folder / "predictions.csv", dtype={"subject": str}, keep_default_na=False)
    probabilities = table.filter(regex="^probability_").to_numpy()
    if not probabilities.size:
        probabilities = np.column_stack([1 - table["probability"], table["probability"]])
    predictions = Predictions(
        subject=pd.factorize(table["subject"])[0],
        fold=table.groupby(["repeat", "fold"]).ngroup().to_numpy(),
        y=table["label"].to_numpy(),
        probabilities=probabilities,
        threshold=np.full(len(table), np.nan),
        repeats=table["repeat"].nunique(),
    )
    folds = tuple(sorted(table[["repeat", "fold", "subject", "label"]].itertuples(index=False)))
    return FinishedRun(name, config, summary, predictions, folds)


def paired_tests(runs: list[FinishedRun], scores: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Every pair is tested and adjusted for, since the winner was not known beforehand."""
    rows = []
    for better, other in combinations(runs, 2):
        if better.folds == other.folds:
            differences = scores[better.name] - scores[other.name]
            test = corrected_t_test(differences, len(differences) // better.predictions.repeats)
            rows.append((better.name, other.name, differences.mean(), *test))
    pairs = pd.DataFrame(rows, columns=PAIR_COLUMNS[:-1])
    return pairs.assign(p_adjusted=holm(list(pairs["p"])))


def _varies(key: str, runs: list[FinishedRun]) -> bool:
    """What follows from the choice of a model or a feature set is not listed beside that choice."""
    section, _, rest = key.partition(".")
    follows = rest.partition(".")[0] in DEFINITION if section == "model" else rest != "name"
    seen: dict[Any, set[str]] = {}
    for one in runs:
        choice = one.config[f"{section}.name"] if follows and section in CHOSEN_BY_NAME else None
        if choice is None or key in one.config or section == "model":
            seen.setdefault(choice, set()).add(str(one.config.get(key)))
    return any(len(values) > 1 for values in seen.values())


def leaderboard(runs: list[FinishedRun], pairs: pd.DataFrame) -> pd.DataFrame:
    keys = dict.fromkeys(key for one in runs for key in one.config)
    varied = [k for k in keys if not is_among(k, (*OF_THE_MACHINE, "tags")) and _varies(k, runs)]
    leaders: dict[tuple, str] = {}
    tests = pairs.set_index(["run", "other"])
    rows = []
    for rank, one in enumerate(runs, 1):
        leader = leaders.setdefault(one.folds, one.name)
        test = {} if leader == one.name else tests.loc[(leader, one.name)]
        settings = [f"{k.removesuffix('.name')}={one.config[k]}" for k in varied if k in one.config]
        rows.append(
            {
                "rank": rank,
                "run": one.name,
                "settings": " ".join(settings),
                "n_subjects": one.summary["n_subjects"],
                "auc": one.auc["mean"],
                "low": one.auc["low"],
                "high": one.auc["high"],
                "better_than_chance": one.summary["better_than_chance"],
                "fold_set": list(leaders).index(one.folds) + 1,
                "compared_with": "" if leader == one.name else leader,
                "behind_by": test.get("difference", np.nan),
                "p": test.get("p", np.nan),
                "p_adjusted": test.get("p_adjusted", np.nan),
                "tags": ", ".join(map(str, one.config["tags"] or ())),
            }
        )
    return pd.DataFrame(rows)
