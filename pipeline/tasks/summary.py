"""task=summary: what happened in each test, by the published criteria."""

from pipeline.analyses.response_table import summarise
from pipeline.reports.course_figures import draw_course
from pipeline.reports.summary_page import report_summary
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings
from pipeline.study.loading import read_each, read_options


def main(runner: Runner, settings: Settings, outputs: Outputs) -> None:
    summary, reading = summarise(runner, settings), read_options(settings.data)
    simulated = summary.inclusion.cohort.simulated
    calls = [(s, reading, summary.responses[s.id], simulated) for s in summary.inclusion.subjects]
    figures = read_each(runner, "Drawing each test", draw_course, calls, reading)
    report_summary(summary, figures, runner.terminal, outputs)
