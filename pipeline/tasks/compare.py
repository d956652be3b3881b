"""task=compare: a leaderboard of a sweep's runs, with paired tests where the folds are the same."""

from pipeline.analyses.comparison import leaderboard, paired_tests, read_sweep
from pipeline.reports.comparison_page import comparison_page
from pipeline.reports.series_page import show_series
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings


def main(runner: Runner, settings: Settings, outputs: Outputs) -> None:
    assert settings.from_run is not None
    runs, skipped = read_sweep(settings.from_run, outputs.folder)
    runs.sort(key=lambda one: -one.auc["mean"])
    outputs.mark_simulated(any(one.summary["simulated"] for one in runs))
    pairs = paired_tests(runs)
    board = leaderboard(runs, pairs)
    outputs.write_csv("leaderboard.csv", board)
    outputs.write_csv("comparisons.csv", pairs)
    show_series(comparison_page(board, pairs, runs, skipped), runner.terminal, outputs)
