"""task=horizon: how well the outcome can be told at each time since the tilt."""

from functools import partial

from pipeline.analyses.series import (
    all_doubts,
    at_horizon,
    baseline_table,
    exclusion_table,
    score_table,
    try_variation,
)
from pipeline.reports.horizon_page import horizon_page
from pipeline.reports.series_page import show_summary
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings
from pipeline.study.configured_procedure import make_procedure
from pipeline.study.configured_recipe import make_recipe
from pipeline.study.loading import load_cohort
from pipeline.study.stages import run_stages


def main(runner: Runner, settings: Settings, outputs: Outputs) -> None:
    procedure, base = make_procedure(settings), make_recipe(settings)
    recipes = {time: at_horizon(base, time) for time in sorted(set(settings.horizon.minutes))}
    cohort = load_cohort(runner, settings.data, settings.simulate)
    outputs.mark_simulated(cohort.simulated)
    studies = {}
    for minutes, recipe in recipes.items():
        runner.terminal.say(f"\nAt {minutes:g} min")
        study = partial(run_stages, runner, settings, cohort, recipe, procedure, in_full=False)
        studies[minutes,] = try_variation(study, runner.terminal)
    outputs.write_csv("exclusions.csv", exclusion_table(studies, "minutes"))
    table = score_table(studies, ["minutes"])
    outputs.write_csv("horizon.csv", table[["minutes", "n_subjects", "auc", "low", "high"]])
    baselines = baseline_table(studies, ["minutes"])
    outputs.write_csv("baselines.csv", baselines)
    page = horizon_page(table, baselines, settings, all_doubts(studies.values()))
    show_summary(page, runner.terminal, outputs)
