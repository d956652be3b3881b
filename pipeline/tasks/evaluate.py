"""task=evaluate: the whole study, from recordings to a report and a saved model."""

from pipeline.reports.study_outputs import print_study, save_study
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings
from pipeline.study.stages import run_as_set


def main(runner: Runner, settings: Settings, outputs: Outputs) -> float:
    results = run_as_set(runner, settings)
    save_study(results, outputs, runner.cache)
    print_study(results, runner.terminal, outputs)
    return results.scores.auc.mean
