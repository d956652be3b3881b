"""task=recalibrate: a new model, with a saved one's ranking and a new centre's probabilities."""

from pipeline.analyses.recalibration import recalibrate
from pipeline.reports.recalibration_page import report_recalibration
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings
from pipeline.tasks.predict import apply_saved_model


def main(runner: Runner, settings: Settings, outputs: Outputs) -> None:
    found = apply_saved_model(runner, settings, outputs)
    outputs.mark_simulated(found.dataset.inclusion.cohort.simulated)
    outputs.write_exclusions(found.dataset.inclusion.exclusions)
    report_recalibration(found, recalibrate(runner, found, settings.seed), runner.terminal, outputs)
