"""task=surrogates: how each parameter changes while the systolic pressure falls."""

from pipeline.analyses.falls import compare_falls, measure_courses
from pipeline.reports.page import publish
from pipeline.reports.surrogates_page import print_falls, surrogates_page
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings


def main(runner: Runner, settings: Settings, outputs: Outputs) -> None:
    inclusion, courses = measure_courses(runner, settings)
    outputs.mark_simulated(inclusion.cohort.simulated)
    outputs.write_exclusions(inclusion.exclusions)  # now: they may be why no table can be made
    falls = compare_falls(inclusion, courses, settings.data.channels)
    outputs.write_csv("instants.csv", falls.samples)
    outputs.write_csv("table.csv", falls.table)
    outputs.write_metrics({"n_subjects": len(courses), "n_excluded": len(inclusion.exclusions)})
    print_falls(falls, runner.terminal)
    publish(surrogates_page(falls), runner.terminal, outputs)
