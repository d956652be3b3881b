"""task=compare: a leaderboard of a sweep's runs, and its winner's AUC corrected for the choice."""

from pipeline.analyses.comparison import compare_runs
from pipeline.analyses.finished_runs import folders_under, read_runs
from pipeline.errors import InputError
from pipeline.learning.search.scorers import AUC
from pipeline.reports.comparison_page import comparison_page, winner_json
from pipeline.reports.series_page import show_series
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.run_folder import read_record
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings


def main(runner: Runner, settings: Settings, outputs: Outputs) -> None:
    assert settings.from_run is not None
    runs, skipped = read_runs(folders_under(settings.from_run, outputs.folder))
    if not runs:
        first = "".join(f" Run {name}: {why}" for name, why in list(skipped.items())[:1])
        raise InputError(
            f"from_run: {settings.from_run} holds no finished task=evaluate run. Give a sweep's "
            f"folder.{first}"
        )
    typed = any("search.metric=" in given for given in read_record(outputs.folder)["overrides"])
    is_chosen = typed or settings.search.metric != AUC
    comparison = compare_runs(runs, settings.search.metric if is_chosen else None)
    page = comparison_page(comparison, skipped)

    outputs.mark_simulated(comparison.simulated)
    outputs.write_csv("leaderboard.csv", comparison.board)
    outputs.write_csv("comparisons.csv", comparison.pairs)
    outputs.write_metrics(
        {
            "n_runs": len(runs),
            "winner": winner_json(comparison),
            "verdict": page.verdict,
            "skipped": skipped,
        }
    )
    show_series(page, runner.terminal, outputs)
