"""Series of studies that differ in one respect: the time since the tilt, a setting, a split."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pipeline.analyses.series_warnings import SeriesMessages
from pipeline.cohort.inclusion_rules import TooFewSubjects
from pipeline.errors import InputError
from pipeline.features.recipe import Recipe
from pipeline.learning.statistics.auc_estimates import fold_aucs
from pipeline.learning.statistics.metrics import overall_metrics
from pipeline.learning.statistics.significance import (
    corrected_t_test,
    holm,
    permutation_p,
    several_permutation_ps,
)
from pipeline.messages import Message, Severity
from pipeline.runtime.terminal import Terminal
from pipeline.study import cohort_messages
from pipeline.study.cross_validation import CrossValidation
from pipeline.study.results import Results
from pipeline.study.scores import FEWEST_TELLING_SHUFFLES

SCORE_COLUMNS = ["n_subjects", "auc", "low", "high", "n_features", "note"]
DIFFERENCE_COLUMNS = ["difference", "difference_low", "difference_high", "p", "p_adjusted"]
SHORTEST_EPOCH_S = 10


@dataclass(frozen=True, eq=False)
class Variation:
    """What is kept of one study. One that could not be run has a note in place of its AUC."""

    scores: dict[str, Any]  # by `SCORE_COLUMNS`
    fold_aucs: np.ndarray | None = None
    messages: Sequence[Message] = ()
    exclusions: Mapping[str, Message] = field(default_factory=dict)
    baselines: pd.DataFrame | None = None
    shuffled_aucs: Sequence[float] = ()
    beats_chance: bool = False
    luck: float = 1.0  # in proportion to how far chance moves an AUC, with classes of this size
    folds: tuple = ()  # who was in which fold with which label: equal where studies can be paired
    repeats: int = 1

    def with_note(self, note: str) -> "Variation":
        """Returns a copy whose note ends in this one."""
        notes = filter(None, [self.scores["note"], note])
        return replace(self, scores=self.scores | {"note": ". ".join(notes)})


def variation(validation: CrossValidation, messages: Sequence[Message]) -> Variation:
    results, found = validation.results, validation.predictions
    auc = overall_metrics(found)["auc"]
    fallbacks = sum(result.fallback for result in results)
    scores = {
        "n_subjects": len(found.y) // found.repeats,
        "auc": auc.mean,
        "low": auc.low,
        "high": auc.high,
        "n_features": float(np.mean([len(result.columns) for result in results])),
        "note": f"Boruta fell back in {fallbacks} of {len(results)} folds" if fallbacks else "",
    }
    return Variation(scores, fold_aucs(found), messages)


def of_study(results: Results) -> list[Variation]:
    kept = variation(results.validation, results.messages)
    exclusions = results.dataset.inclusion.exclusions
    kept = replace(kept, exclusions=exclusions, baselines=results.baselines)
    scores, sizes = results.scores, np.bincount(results.dataset.inclusion.labels)
    kept = replace(kept, shuffled_aucs=scores.shuffled_aucs, beats_chance=scores.beats_chance)
    if scores.deciding_auc is not scores.auc:
        within = scores.deciding_auc.mean if scores.deciding_auc else np.nan
        kept = replace(kept, scores=kept.scores | {"auc_within_centres": within})
    folds = results.predictions[["repeat", "fold", "subject", "label"]].itertuples(index=False)
    luck = float(np.sqrt((1 / sizes).sum()))
    return [replace(kept, luck=luck, folds=tuple(folds), repeats=scores.predictions.repeats)]


@dataclass(frozen=True)
class Turn:
    """A piece of work that gives a variation for each of its places in the series."""

    heading: str
    name: str  # by which a warning refers to it
    places: Sequence[tuple]
    run: Callable[[], Sequence[Variation]]
    size: float = 0  # its `n_subjects` if it cannot be run


def _is_shown(message: Message) -> bool:
    """The notes on each study's learning would drown the rest, and the table has their gist."""
    return message.severity is Severity.WARNING or message.is_a(cohort_messages.channel_unmeasured)


class Series:
    def __init__(
        self, keys: list[str], turns: Sequence[Turn], terminal: Terminal, preposition: str = "in"
    ) -> None:
        """Runs the turns. A variation's place fills the columns `keys` of the tables.

        In a warning, the `preposition` goes before the turns' names.
        """
        messages_by_study = {}
        self.keys, self.variations = keys, dict[tuple, Variation]()
        for turn in turns:
            terminal.say("", turn.heading)
            try:
                found = turn.run()
            except InputError as error:
                terminal.say(f"Skipped: {error}")
                size, exclusions = turn.size, dict[str, Message]()
                if isinstance(error, TooFewSubjects):
                    size, exclusions = error.remaining, dict(error.exclusions)
                scores = {"n_subjects": size, "note": str(error)}
                found = [Variation(scores, exclusions=exclusions)] * len(turn.places)
            else:
                messages_by_study[turn.name] = [m for m in found[0].messages if _is_shown(m)]
            self.variations.update(zip(turn.places, found, strict=True))
        self.messages = SeriesMessages.of(messages_by_study, preposition)

    def scores(self) -> pd.DataFrame:
        rows = [dict(zip(self.keys, p, strict=True)) | v.scores for p, v in self.variations.items()]
        table = pd.DataFrame(rows, columns=self.keys + SCORE_COLUMNS)
        if table["auc"].isna().all():
            raise InputError(f"No study could be run. {table['note'].iloc[0]}")
        return table

    def verdicts(self) -> pd.DataFrame:
        """For the rows of `scores`. Enough shuffles decide, and allow for the several studies."""
        kept = list(self.variations.values())
        table = pd.DataFrame({"better_than_chance": [each.beats_chance for each in kept]})
        if any("auc_within_centres" in each.scores for each in kept):
            table["auc_within_centres"] = [
                each.scores.get("auc_within_centres", np.nan) for each in kept
            ]
        if tested := {row: each for row, each in enumerate(kept) if each.shuffled_aucs}:
            aucs = np.array([each.scores["auc"] for each in tested.values()])
            shuffled = np.array([each.shuffled_aucs for each in tested.values()])
            table.loc[list(tested), "p"] = list(map(permutation_p, aucs, shuffled))
            scales = np.array([each.luck for each in tested.values()])
            leads = (aucs - 0.5) / scales, (shuffled.T - 0.5) / scales
            table.loc[list(tested), "p_adjusted"] = several_permutation_ps(*leads)
            if shuffled.shape[1] >= FEWEST_TELLING_SHUFFLES:
                table["better_than_chance"] &= table["p_adjusted"] <= 0.05
        return table

    def differences(self, reference: str) -> pd.DataFrame:
        """For the rows of `scores`: each study's AUC less that of the `reference` row's study.

        It has the figures of the paired test where both have the same folds.
        """
        table = pd.DataFrame(np.nan, range(len(self.variations)), DIFFERENCE_COLUMNS)
        for number, ((row, *rest), study) in enumerate(self.variations.items()):
            other = self.variations[(reference, *rest)]
            if row != reference and study.folds and study.folds == other.folds:
                assert study.fold_aucs is not None
                gaps = study.fold_aucs - other.fold_aucs
                test = corrected_t_test(gaps, len(gaps) // study.repeats)
                table.loc[number, DIFFERENCE_COLUMNS[:-1]] = gaps.mean(), *test
        tested = table["p"].notna()
        table.loc[tested, "p_adjusted"] = holm(list(table.loc[tested, "p"]))
        return table

    def baselines(self) -> pd.DataFrame:
        tables = {p: v.baselines for p, v in self.variations.items() if v.baselines is not None}
        table = pd.concat(tables, names=[*self.keys, None])
        return table.reset_index(self.keys).reset_index(drop=True)

    def exclusions(self, key: str) -> pd.DataFrame:
        rows = [
            (subject, str(reason), "; ".join(place) if len(place) > 1 else place[0])
            for place, each in self.variations.items()
            for subject, reason in sorted(each.exclusions.items())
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
    windows = moved.planned_windows()
    if (
        recipe.plan.named
        or not windows
        or windows[-1].end != horizon_s
        or windows[-1].name != "after"
    ):
        raise InputError(
            "task=horizon moves the epoch after the tilt, which this feature set or layout does "
            "not allow. Use features=tsfresh, physiology, couceiro or all, with epoch.layout="
            "separate, after or difference, and without epoch.windows."
        )
    return moved
