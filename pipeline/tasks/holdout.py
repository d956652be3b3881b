"""task=holdout: features chosen on one part of the cohort, and judged on the rest."""

from pipeline.analyses.feature_holdout import judge_split
from pipeline.analyses.series import all_doubts, score_table
from pipeline.features.recipe import Recipe
from pipeline.reports.preliminary_pages import holdout_page
from pipeline.reports.series_page import show_summary
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings
from pipeline.study.configured_procedure import make_procedure
from pipeline.study.configured_recipe import feature_source
from pipeline.study.loading import load_cohort
from pipeline.study.stages import make_dataset


def main(runner: Runner, settings: Settings, outputs: Outputs) -> None:
    make_procedure(settings)  # a mistake is refused before any work
    recipe = feature_source(settings)
    cohort = load_cohort(
        runner, settings.data, settings.simulate, need_files=isinstance(recipe, Recipe)
    )
    outputs.mark_simulated(cohort.simulated)
    dataset = make_dataset(runner, settings, cohort, recipe)
    outputs.write_exclusions(dataset.inclusion.exclusions)
    studies = {}
    for share in settings.holdout.shares:
        split = f"{100 * share:g}/{100 - 100 * share:g}"
        runner.terminal.say(f"\nSplit {split}")
        for part, variation in judge_split(runner, settings, dataset, share).items():
            studies[split, part] = variation
    table = score_table(studies, ["row", "column"])
    outputs.write_csv("table.csv", table)
    show_summary(holdout_page(table, all_doubts(studies.values())), runner.terminal, outputs)
