"""task=check: what the cohort's files hold and who would be excluded, without training."""

from functools import partial

from pipeline.analyses.cohort_check import check_cohort
from pipeline.reports.check_page import report_check
from pipeline.reports.traces import draw_cohort
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings


def main(runner: Runner, settings: Settings, outputs: Outputs) -> None:
    check = check_cohort(runner, settings)
    report_check(check, partial(draw_cohort, runner, check), runner.terminal, outputs)
    if check.obstacle:
        raise check.obstacle
