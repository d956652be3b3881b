"""The files, the page and the terminal's account of task=summary."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pipeline.analyses.response_table import FLAGS, WORDS, Summary
from pipeline.cohort.responses import Response
from pipeline.reports.page import Page, publish
from pipeline.reports.score_outputs import print_table
from pipeline.reports.sentences import sentences, signs
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.terminal import Terminal
from pipeline.study import checks

NO_DIAGNOSIS = (
    "This says which published criteria the signals meet, and is no diagnosis. No signal here "
    "shows a loss of consciousness, or any symptom."
)
MOST_PRINTED = 30
MOST_IN_THE_PAGE = 200  # figures; the rest lie beside it


def report_summary(
    summary: Summary, drawn: Mapping[str, bytes], terminal: Terminal, outputs: Outputs
) -> None:
    table, inclusion = summary.table, summary.inclusion
    outputs.mark_simulated(inclusion.cohort.simulated)
    outputs.write_exclusions(inclusion.exclusions)
    outputs.write_csv("summary.csv", table)
    outputs.write_workbook("summary.xlsx", table)
    counts = {name: int(table[name].sum()) for name in FLAGS}
    kinds = {name: table[name].value_counts().sort_index().to_dict() for name in WORDS}
    outputs.write_metrics(
        {"n_subjects": len(drawn), "n_excluded": len(inclusion.exclusions), **counts, **kinds}
    )

    tests, figures = [], dict[str, bytes]()
    (outputs.folder / "figures").mkdir(exist_ok=True)
    for number, row in enumerate(table.to_dict("records"), 1):
        if found := summary.responses.get(row["subject"]):
            name = f"test_{number:03}"
            (outputs.folder / "figures" / f"{name}.png").write_bytes(drawn[row["subject"]])
            figures |= {name: drawn[row["subject"]]} if len(figures) < MOST_IN_THE_PAGE else {}
            tests.append({"figure": name, "lines": _lines(row, found), **row})
    verdict = (
        f"Of {len(drawn)} tests, {counts['collapse']} show a collapse of the pressure, "
        f"{counts['asystole']} a pause of 3 s or more, "
        f"{table['hypotension'].dropna().ne('none').sum()} an orthostatic hypotension and "
        f"{counts['pots']} a postural tachycardia."
    )
    shown = _overview(table)
    if len(table) == 1:
        verdict = f"{tests[0]['subject']}. {tests[0]['lines'][0]}"
        terminal.say("\n".join(["", verdict, *tests[0]["lines"][1:]]))
    else:
        print_table(shown[:MOST_PRINTED], terminal)
        terminal.say(f"\n{verdict}")
    if len(table) > 1 and (gaps := (table["why_empty"] != "").sum()):
        terminal.say(f"In {gaps} of the rows, the column why_empty says what could not be told.")
    terminal.say(f"{NO_DIAGNOSIS}\nTable: {outputs.folder / 'summary.xlsx'}")
    context = {
        "overview": shown,
        "tests": tests,
        "inclusion": inclusion,
        "no_diagnosis": NO_DIAGNOSIS,
    }
    doubts = sentences(checks.manifest(inclusion.cohort))
    publish(
        Page("summary.html", "Tilt test summary", verdict, context, figures, doubts),
        terminal,
        outputs,
    )


def _cell(value: Any, form: str = "{:.0f}") -> str:
    if pd.isna(value):
        return "–"
    return value if isinstance(value, str) else form.format(value)


def _overview(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Subject": table["subject"],
            "Response": table["response"]
            .fillna(table["collapse"].map({True: "collapse"}))
            .map(_cell),
            "VASIS": table["vasis"].map(_cell),
            "Phase": table["phase"].map(_cell),
            "Nadir, mmHg": table["nadir_sys"].map(_cell),
            "At minute": [_cell(seconds / 60, "{:.1f}") for seconds in table["nadir_s"]],
            "Longest pause, s": [_cell(seconds, "{:.1f}") for seconds in table["longest_pause_s"]],
            "Hypotension": table["hypotension"].map(_cell),
            "POTS": table["pots"].astype(object).map({True: "yes", False: "no"}).map(_cell),
        }
    )


def _lines(row: Mapping[Any, Any], found: Response) -> list[str]:
    """One test in words, the main finding first."""
    first = "No collapse was found." if row["collapse"] is False else "A collapse cannot be told."
    if found.collapse:
        kind = "" if pd.isna(row["vasis"]) else f", {row['response']} (VASIS {row['vasis']})"
        phase = "" if pd.isna(row["phase"]) else f"{row['phase']} "
        first = f"A {phase}collapse{kind}: {signs(found)}."
    elif found.pauses:
        first += f" But {signs(found)}."
    levels = [
        "{} {}/{} mmHg and {} bpm".format(
            at, *(_cell(row[f"{at}_{x}"]) for x in ("sys", "dia", "hr"))
        )
        for at in ("supine", "upright")
    ]
    pots = {True: "met", False: "not met"}.get(row["pots"], "–")
    return [
        first,
        f"Pressure and heart rate: {'; '.join(levels)}.",
        f"Orthostatic hypotension: {_cell(row['hypotension'])}.",
        f"Criterion of postural tachycardia: {pots}. Sustained rise: {_cell(row['hr_rise'])} bpm.",
        f"Longest time between two beats: {_cell(row['longest_pause_s'], '{:.1f}')} s.",
        *([f"Cannot be told: {row['why_empty']}."] if row["why_empty"] else []),
    ]
