"""task=table: a grid of studies, such as one of van der Geest's preliminary comparisons."""

from functools import partial

from pipeline.analyses.series import Series, Turn, Variation, of_study
from pipeline.analyses.table_cells import refuse_ineffective_cells
from pipeline.reports.preliminary_pages import table_page
from pipeline.reports.series_page import show_series
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings, table_cells
from pipeline.study.configured_procedure import make_procedure
from pipeline.study.configured_recipe import feature_source
from pipeline.study.stages import run_as_set


def main(runner: Runner, settings: Settings, outputs: Outputs) -> None:
    first_with_predictions: dict[bytes, str] = {}

    def study(name: str, cell: Settings) -> list[Variation]:
        results = run_as_set(runner, cell, in_full=False)
        outputs.mark_simulated(results.simulated)
        (variation,) = of_study(results)
        # Only the data show some settings to have no effect, as when every channel is a basic one.
        predictions = results.validation.predictions.probabilities.tobytes()
        if (first := first_with_predictions.setdefault(predictions, name)) != name:
            note = f"The same predictions as {first!r}"
            runner.terminal.say(f"Note: {note}")
            variation = variation.with_note(note)
        return [variation]

    assert settings.table is not None
    cells = table_cells(settings, settings.table)
    for cell in cells.values():  # a mistake in the last cell is refused before the first is run
        feature_source(cell)
        make_procedure(cell)
    refuse_ineffective_cells(settings.table, cells)
    turns = []
    for place, cell in cells.items():
        name = "; ".join(place) if len(settings.table.columns) > 1 else place[0]
        turns.append(Turn(name, repr(name), [place], partial(study, name, cell)))
    series = Series(["row", "column"], turns, runner.terminal)
    outputs.write_csv("exclusions.csv", series.exclusions("study"))
    table = series.scores()
    if settings.table.reference is not None:
        table = table.join(series.differences(settings.table.reference))
    outputs.write_csv("table.csv", table)
    show_series(table_page(table, settings.table, series.messages), runner.terminal, outputs)
