"""Series of studies that differ in one respect: the time since the tilt, a setting, a split."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pipeline.cohort.inclusion_rules import TooFewSubjects
from pipeline.errors import InputError
from pipeline.features.recipe import Recipe
from pipeline.learning.statistics.metrics import overall_metrics
from pipeline.runtime.terminal import Terminal
from pipeline.study.cross_validation import CrossValidation
from pipeline.study.results import Results

SCORE_COLUMNS = ["n_subjects", "auc", "low", "high", "n_features", "note"]
SHORTEST_EPOCH_S = 10


@dataclass(frozen=True, eq=False)
class Variation:
    """What is kept of one study. One that could not be run has a note in place of its AUC."""

    scores: dict[str, Any]  # by `SCORE_COLUMNS`
    doubts: Sequence[str] = ()
    exclusions: Mapping[str, str] = field(default_factory=dict)
    simulated: bool = False
    baselines: pd.DataFrame | None = None


def score_row(validation: CrossValidation) -> dict[str, Any]:
    results, found = validation.results, validation.predictions
    auc = overall_metrics(found)["auc"]
    fallbacks = sum(result.fallback for result in results)
    return {
        "n_subjects": len(found.y) // found.repeats,
        "auc": auc.mean,
        "low": auc.low,
        "high": auc.high,
        "n_features": float(np.mean([len(result.columns) for result in results])),
        "note": f"Boruta fell back in {fallbacks} of {len(results)} folds" if fallbacks else "",
    }


def try_variation(study: Callable[[], Results], terminal: Terminal) -> Variation:
    try:
        results = study()
    except InputError as error:
        terminal.say(f"Skipped: {error}")
        left, exclusions = 0, {}
        if isinstance(error, TooFewSubjects):
            left, exclusions = error.remaining, dict(error.exclusions)
        return Variation({"n_subjects": left, "note": str(error)}, exclusions=exclusions)
    exclusions = results.dataset.inclusion.exclusions
    row = score_row(results.validation)
    return Variation(row, results.doubts, exclusions, results.simulated, results.baselines)


def all_doubts(variations: Iterable[Variation]) -> list[str]:
    return list(dict.fromkeys(doubt for each in variations for doubt in each.doubts))


def score_table(variations: Mapping[tuple, Variation], keys: list[str]) -> pd.DataFrame:
    """A row a variation, whose place in the series fills the columns `keys`."""
    rows = [dict(zip(keys, place, strict=True)) | v.scores for place, v in variations.items()]
    table = pd.DataFrame(rows, columns=keys + SCORE_COLUMNS)
    if table["auc"].isna().all():
        raise InputError(f"No study could be run. {table['note'].iloc[0]}")
    return table


def baseline_table(variations: Mapping[tuple, Variation], keys: list[str]) -> pd.DataFrame:
    tables = {place: v.baselines for place, v in variations.items() if v.baselines is not None}
    return pd.concat(tables, names=[*keys, None]).reset_index(keys).reset_index(drop=True)


def exclusion_table(variations: Mapping[tuple, Variation], key: str) -> pd.DataFrame:
    rows = [
        (subject, reason, "; ".join(place) if len(place) > 1 else place[0])
        for place, variation in variations.items()
        for subject, reason in sorted(variation.exclusions.items())
    ]
    return pd.DataFrame(rows, columns=["subject", "reason", key])


def at_horizon(recipe: Recipe, minutes: float) -> Recipe:
    """The recipe with its epoch after the tilt ending so many minutes after it."""
    horizon_s = 60 * minutes
    if horizon_s < recipe.plan.guard_s + SHORTEST_EPOCH_S:
        raise InputError(
            f"horizon.minutes: {minutes:g} leaves too little signal after "
            f"epoch.guard_s={recipe.plan.guard_s:g}. Choose a later time."
        )
    moved = replace(recipe, plan=replace(recipe.plan, horizon_s=horizon_s), min_upright_s=0.0)
    windows = moved.windows_from_tilt()
    if not windows or windows[-1].end != horizon_s or windows[-1].name != "after":
        raise InputError(
            "task=horizon moves the epoch after the tilt, which this feature set or layout does "
            "not allow. Use features=tsfresh, physiology, couceiro or all, with epoch.layout="
            "separate, after or difference."
        )
    return moved
