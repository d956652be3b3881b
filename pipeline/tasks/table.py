"""task=table: a grid of studies, such as one of van der Geest's preliminary comparisons."""

from functools import partial

from pipeline.analyses.series import all_doubts, exclusion_table, score_table, try_variation
from pipeline.reports.preliminary_pages import table_page
from pipeline.reports.series_page import show_summary
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings, table_cells
from pipeline.study.configured_procedure import make_procedure
from pipeline.study.configured_recipe import feature_source
from pipeline.study.stages import run_as_set


def main(runner: Runner, settings: Settings, outputs: Outputs) -> None:
    assert settings.table is not None
    cells = table_cells(settings, settings.table)
    for cell in cells.values():  # a mistake in the last cell is refused before the first is run
        feature_source(cell)
        make_procedure(cell)
    studies = {}
    for place, cell in cells.items():
        runner.terminal.say(f"\n{'; '.join(place)}")
        study = partial(run_as_set, runner, cell, in_full=False)
        studies[place] = try_variation(study, runner.terminal)
        outputs.mark_simulated(studies[place].simulated)
    outputs.write_csv("exclusions.csv", exclusion_table(studies, "study"))
    table = score_table(studies, ["row", "column"])
    outputs.write_csv("table.csv", table)
    page = table_page(table, settings.table, all_doubts(studies.values()))
    show_summary(page, runner.terminal, outputs)
