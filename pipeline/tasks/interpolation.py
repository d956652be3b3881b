"""task=interpolation: which way of filling gaps comes nearest to values that were hidden."""

from pipeline.analyses.interpolation_errors import interpolation_errors
from pipeline.reports.preliminary_pages import interpolation_page
from pipeline.reports.series_page import show_series
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings
from pipeline.study.configured_recipe import make_recipe
from pipeline.study.inclusion import include
from pipeline.study.loading import load_cohort


def main(runner: Runner, settings: Settings, outputs: Outputs) -> None:
    recipe = make_recipe(settings)
    cohort = load_cohort(runner, settings, need_labels=False)
    outputs.mark_simulated(cohort.simulated)
    inclusion = include(runner, cohort, recipe, settings.data)
    inclusion, table = interpolation_errors(runner, inclusion, settings.seed)
    outputs.write_exclusions(inclusion.exclusions)
    outputs.write_csv("table.csv", table)
    show_series(interpolation_page(table, len(inclusion.subjects)), runner.terminal, outputs)
