"""task=learning_curve: would more patients help?"""

from pipeline.analyses.training_sizes import learning_curve
from pipeline.features.recipe import Recipe
from pipeline.reports.learning_curve_page import learning_curve_page
from pipeline.reports.series_page import show_summary
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings
from pipeline.study.configured_procedure import make_procedure
from pipeline.study.configured_recipe import feature_source
from pipeline.study.loading import load_cohort
from pipeline.study.stages import make_dataset


def main(runner: Runner, settings: Settings, outputs: Outputs) -> None:
    procedure, recipe = make_procedure(settings), feature_source(settings)
    cohort = load_cohort(
        runner, settings.data, settings.simulate, need_files=isinstance(recipe, Recipe)
    )
    outputs.mark_simulated(cohort.simulated)
    dataset = make_dataset(runner, settings, cohort, recipe)
    outputs.write_exclusions(dataset.inclusion.exclusions)
    curve = learning_curve(runner, settings, dataset, procedure)
    outputs.write_csv("learning_curve.csv", curve.table[["n_subjects", "auc", "low", "high"]])
    show_summary(learning_curve_page(curve), runner.terminal, outputs)
