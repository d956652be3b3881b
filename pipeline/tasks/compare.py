"""task=compare: a leaderboard of a sweep's runs, with paired tests where the folds are the same."""

from pipeline.analyses.comparison import leaderboard, paired_tests, read_sweep
from pipeline.learning.search.scorers import AUC, check_metric, fold_scores
from pipeline.reports.comparison_page import comparison_page
from pipeline.reports.series_page import show_series
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.run_folder import read_record
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings


def main(runner: Runner, settings: Settings, outputs: Outputs) -> None:
    assert settings.from_run is not None
    runs, skipped = read_sweep(settings.from_run, outputs.folder)
    metric, searched = settings.search.metric, {one.config["search.metric"] for one in runs}
    asked = any("search.metric=" in given for given in read_record(outputs.folder)["overrides"])
    if metric == AUC and not asked and len(searched) == 1:
        (metric,) = searched
    check_metric("search.metric", metric)
    scores = {one.name: fold_scores(metric, one.predictions) for one in runs}
    runs.sort(key=lambda one: -(one.auc["mean"] if metric == AUC else scores[one.name].mean()))
    outputs.mark_simulated(any(one.summary["simulated"] for one in runs))
    pairs = paired_tests(runs, scores)
    board = leaderboard(runs, pairs).assign(
        metric=metric, score=[scores[one.name].mean() for one in runs]
    )
    outputs.write_csv("leaderboard.csv", board)
    outputs.write_csv("comparisons.csv", pairs)
    show_series(comparison_page(board, pairs, runs, skipped), runner.terminal, outputs)
