"""A study, stage by stage. The command line and `run_study` both come through here."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from pipeline.cohort.subjects import Cohort
from pipeline.features.ready_table import ReadyTable
from pipeline.features.recipe import Recipe
from pipeline.learning.procedure import Procedure
from pipeline.learning.search.scorers import check_suits
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings
from pipeline.study.baselines import score_baselines
from pipeline.study.checks import check_study, leading_baselines, unreachable_sensitivity
from pipeline.study.configured_procedure import make_procedure
from pipeline.study.configured_recipe import feature_source
from pipeline.study.confounders import read_confounders
from pipeline.study.cross_validation import select_features, shared_rows, shuffled_aucs, tune_models
from pipeline.study.dataset import Dataset, extract
from pipeline.study.inclusion import include, require_classes
from pipeline.study.loading import load_cohort
from pipeline.study.results import Results
from pipeline.study.saved_model import describe_model, fixed_features
from pipeline.study.scores import confounded_result, faints_beside_the_label, score


def run_stages(
    runner: Runner,
    settings: Settings,
    cohort: Cohort,
    recipe: Recipe | ReadyTable,
    procedure: Procedure,
    in_full: bool = True,
) -> Results:
    """Computes, and writes nothing. Without `in_full` there is no SHAP and no model to save."""
    cv, seed = settings.cv, settings.seed
    check_suits(settings.search.metric, max(len(cohort.classes), 2))
    read_confounders(cohort, settings.data.confounds)  # a misspelt one is refused now
    dataset = make_dataset(runner, settings, cohort, recipe)
    inclusion = dataset.inclusion
    design = inclusion.labels, inclusion.groups, inclusion.stated_folds(cv), inclusion.centres
    with shared_rows(runner, dataset, *design) as rows:
        folds = rows.folds(cv, seed, final=in_full)
        selections = select_features(runner, rows, folds, procedure)
        validation = tune_models(runner, rows, folds, selections, procedure, explained=in_full)
        baselines = score_baselines(runner, dataset, rows, validation, settings.engine)
        shuffled = shuffled_aucs(runner, rows, procedure, cv, seed)
    scores = score(
        validation.predictions,
        inclusion,
        settings.decision,
        shuffled,
        settings.data.confounds,
        validation.results,
    )
    messages = [
        *confounded_result(scores),
        *leading_baselines(baselines),
        *unreachable_sensitivity(inclusion, settings.decision.sensitivity),
        *faints_beside_the_label(scores),
    ]
    messages += check_study(settings, dataset, validation, scores.auc.mean)
    model = describe_model(runner, settings, dataset, validation, scores) if in_full else None
    return Results(settings, dataset, validation, scores, baselines, messages, model)


def make_dataset(
    runner: Runner, settings: Settings, cohort: Cohort, recipe: Recipe | ReadyTable
) -> Dataset:
    """The stages before any learning: include, then cut epochs, fill gaps and extract features."""
    inclusion = include(runner, cohort, recipe, settings.data)
    require_classes(inclusion, settings.cv, settings.seed)  # before the long work, and after it
    wanted = fixed_features(runner, settings, inclusion)
    dataset = extract(runner, inclusion, settings.data, wanted)
    require_classes(dataset.inclusion, settings.cv, settings.seed)
    return dataset


def run_as_set(
    runner: Runner,
    settings: Settings,
    manifest: pd.DataFrame | None = None,
    estimator: Any = None,
    in_full: bool = True,
) -> Results:
    """The study that the settings describe, on `manifest` or else on the settings' own cohort."""
    recipe, procedure = feature_source(settings), make_procedure(settings, estimator)
    cohort = load_cohort(runner, settings, manifest, need_files=isinstance(recipe, Recipe))
    return run_stages(runner, settings, cohort, recipe, procedure, in_full)


def dataset_as_set(
    runner: Runner, settings: Settings, mark_simulated: Callable[[bool], None]
) -> Dataset:
    """For an analysis that does its own learning."""
    make_procedure(settings)  # a mistake is refused before any work
    recipe = feature_source(settings)
    cohort = load_cohort(runner, settings, need_files=isinstance(recipe, Recipe))
    mark_simulated(cohort.simulated)
    return make_dataset(runner, settings, cohort, recipe)
