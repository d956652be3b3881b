"""What a monitor's run on a cohort writes and says."""

from collections.abc import Iterator

import pandas as pd

from pipeline.monitoring.cohort_monitor import Findings
from pipeline.monitoring.tracks import EARLY_S, LEAD_S
from pipeline.reports.monitor_page import metrics_table, monitor_page
from pipeline.reports.page import publish
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.terminal import Terminal
from pipeline.study.checks import twin_cautions

LOST_AT_END_S = 60


def publish_monitor(found: Findings, terminal: Terminal, outputs: Outputs) -> None:
    alarms = [(o.case.subject, o.first_alarm(), o.reason()) for o in found.outcomes]
    outputs.write_csv("alarms.csv", pd.DataFrame(alarms, columns=["subject", "alarm_s", "reason"]))
    notes = list(_cautions(found))
    warnings = [*found.inclusion.cohort.warnings, *notes]  # the cohort's were said as it was read
    outputs.write_metrics(
        {
            "monitor": found.saved.method.name,
            "cross_validated": found.cv is not None,
            "n_subjects": len(found.outcomes),
            "n_scored": len(found.scored),
            "n_excluded": len(found.inclusion.exclusions),
            "lead_s": LEAD_S,
            "early_s": EARLY_S,
            "metrics": found.metrics,
            "comparisons": found.comparisons,
            "trade_off": [] if found.curve is None else found.curve.to_dict("records"),
            "warnings": warnings,
        }
    )
    page = monitor_page(found, warnings)
    if found.metrics:
        table = metrics_table(found.metrics)
        terminal.table(list(table.columns[:3]), table.iloc[:, :3].to_numpy().tolist())
    for sentence in (page.verdict, *notes, "This is research software and not a medical device."):
        terminal.say(sentence)
    publish(page, terminal, outputs)


def _cautions(found: Findings) -> Iterator[str]:
    saved, cases = found.saved, [outcome.case for outcome in found.scored]
    controls = [case for case in cases if not case.fainted]
    if cut := [c.subject for c in controls if c.track.seconds_lost_at_end() > LOST_AT_END_S]:
        yield (
            f"In {len(cut)} of the tests without syncope, such as {cut[0]}, the signal stops over "
            "a minute before the end. No false alarm can come then, so the specificity may be too "
            "good."
        )
    if found.cv:
        yield from twin_cautions(found.inclusion)
    elif twins := found.inclusion.twins:
        yield (
            f"{len(twins)} subjects have the same recording as another, such as "
            f"{' and '.join(twins[0])}. The intervals count each pair as one person."
        )
    if found.no_split:
        yield f"The cohort is too small for the paper's three-way split. {found.no_split}"
    if saved.simulated and not found.inclusion.cohort.simulated:
        yield "This monitor was fitted on simulated recordings, and not on patients."
    if saved.source and found.metrics:
        yield f"This monitor was fitted on {saved.source}. Its scores on those tests are too good."
    if found.seen and saved.files:
        listed = [f"{subject} ({how})" for subject, how in found.seen.items()]
        yield (
            f"{len(listed)} subjects were also in training, and are left out of the measures: "
            f"{_some(listed)}."
        )
    elif found.seen:
        yield (
            f"The monitor was fitted on {len(found.seen)} subjects with the same names as these "
            f"({_some(list(found.seen))}). If they are the same people, this is no independent "
            "validation and its figures are too good."
        )


def _some(names: list[str]) -> str:
    return ", ".join(names[:10]) + (", ..." if len(names) > 10 else "")
