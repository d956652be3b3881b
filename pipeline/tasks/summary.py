"""task=summary: what happened in each test, by the published criteria."""

from pipeline.analyses.response_table import cohort_to_summarise, summarise
from pipeline.reports.course_figures import read_and_draw
from pipeline.reports.summary_page import report_summary
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings
from pipeline.study.loading import read_each, read_options


def main(runner: Runner, settings: Settings, outputs: Outputs) -> None:
    cohort, reading = cohort_to_summarise(runner, settings), read_options(settings.data)
    calls = [(subject, reading, cohort.simulated) for subject in cohort.subjects]
    read = read_each(runner, "Reading each test's course", read_and_draw, calls, reading)
    found = {name: each[0] if isinstance(each, tuple) else each for name, each in read.items()}
    figures = {name: each[1] for name, each in read.items() if isinstance(each, tuple)}
    report_summary(summarise(runner, settings, cohort, found), figures, runner.terminal, outputs)
