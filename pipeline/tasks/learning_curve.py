"""task=learning_curve: would more patients help?"""

from pipeline.analyses.training_sizes import learning_curve
from pipeline.reports.learning_curve_page import learning_curve_page
from pipeline.reports.series_page import show_series
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings
from pipeline.study.stages import dataset_as_set


def main(runner: Runner, settings: Settings, outputs: Outputs) -> None:
    dataset = dataset_as_set(runner, settings, outputs.mark_simulated)
    outputs.write_exclusions(dataset.inclusion.exclusions)
    curve = learning_curve(runner, settings, dataset)
    outputs.write_csv("learning_curve.csv", curve.table[["n_subjects", "auc", "low", "high"]])
    show_series(learning_curve_page(curve), runner.terminal, outputs)
