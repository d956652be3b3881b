"""The files, the page and the terminal's summary of task=check."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pipeline.analyses.check_findings import class_sizes, cohort_findings, subject_findings
from pipeline.analyses.cohort_check import PREDICTORS, Check, Size, cohort_size
from pipeline.cohort.inclusion_rules import commonest_exclusion
from pipeline.learning.statistics.shortcuts import Shortcut
from pipeline.messages import Message, Severity, texts
from pipeline.recordings.channels.catalogue import BEAT_CHANNELS, WAVEFORMS, channel, is_waveform
from pipeline.reports.page import Page, publish
from pipeline.reports.style import BLUE, new_figure
from pipeline.reports.wording import exclusion_kinds
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.terminal import Terminal
from pipeline.signals.tilt_response import SECONDS, STEP_S
from pipeline.study.inclusion import FEWEST_IN_A_CLASS
from pipeline.study.reading_checks import not_yet_said
from pipeline.study.shortcut_measures import KINDS
from pipeline.study.tilt_times import TiltTimes

SHOWN_EXCLUSIONS = 10  # in the terminal
SHOWN_TRACES = 24  # in the page itself, which links to the others
SHOWN_ROWS = 20  # of a table whose rows could be as many as the subjects


def report_check(
    check: Check,
    draw: Callable[[set[str]], Mapping[str, bytes]],
    terminal: Terminal,
    outputs: Outputs,
) -> None:
    """`draw` gives the PNGs of the subjects that it is asked for."""
    inclusion, times, size = check.inclusion, check.tilt_times, cohort_size(check.inclusion)
    by_subject = subject_findings(check)
    messages = list(cohort_findings(check, by_subject))
    subjects = _subject_table(check, by_subject)
    channels = channel_table(check.facts, inclusion.units, inclusion.left_out)

    outputs.mark_simulated(inclusion.cohort.simulated)
    outputs.write_exclusions(inclusion.exclusions)
    _tell(check, channels, messages, terminal, outputs)  # now, since the drawing is slow
    if size:
        terminal.say(_size_sentence(size))
    ranked = [row["subject"] for row in _troubled_first(check, subjects)]
    readable = [name for name in ranked if name in check.reports]
    traces = draw(set(readable[: check.settings.check.traces]))
    subjects["figure"] = subjects["figure"].where(subjects["subject"].isin(traces), "")
    outputs.write_csv("subjects.csv", subjects)
    outputs.write_csv("channels.csv", check.facts)
    outputs.write_metrics(
        {
            "n_subjects": len(inclusion.subjects),
            "n_excluded": len(inclusion.exclusions),
            "manifest": texts(inclusion.cohort.account),
            "channels": inclusion.units,
            "shortcuts": [asdict(s) | {"predicts": s.predicts} for s in check.shortcuts or ()],
            "tilt": {
                "change_bpm": times.change_bpm,
                "rise_elsewhere_s": times.elsewhere and times.elsewhere.onset_s,
                "distant_rises_s": {name: rise.onset_s for name, rise in times.distant.items()},
            },
            "size": size and asdict(size) | {"needed": size.needed.to_dict("records")},
            "warnings": texts(messages),
        }
    )
    for subject, figure in zip(subjects["subject"], subjects["figure"], strict=True):
        if figure:
            (outputs.folder / figure).parent.mkdir(exist_ok=True)
            (outputs.folder / figure).write_bytes(traces[subject])
    page = _page(check, texts(messages), subjects, channels, traces)
    context = {"size": size and _size_sentence(size), "needed": size and _size_table(size)}
    publish(replace(page, context={**page.context, **context}), terminal, outputs)


def channel_table(
    facts: pd.DataFrame, units: Mapping[str, str], left_out: Mapping[str, str]
) -> pd.DataFrame:
    """A row a channel, those in use first."""
    rows = []
    for name in dict.fromkeys([*units, *facts["channel"], *left_out]):
        own = facts[facts["channel"] == name]
        use = "used" if name in units else left_out.get(name, "not used")
        use = "source of beats" if name in WAVEFORMS else use
        if own.empty:
            sampling = "derived" if name in BEAT_CHANNELS else "not read"
            rows.append([name, units.get(name, "–"), sampling, "–", "–", "–", "–", "–", use])
            continue
        rates = sorted({f"{rate:.4g} Hz" for rate in own["rate"].dropna()})
        rates += ["per beat"] * bool(own["rate"].isna().any())
        typical = own["typical"].median()
        rows.append(
            [
                name,
                ", ".join(sorted({unit or "none" for unit in own["unit"]})),
                "derived" if own["derived"].all() else ", ".join(rates),
                int((own["values"] > 0).sum()),
                "±" * is_waveform(name) + _number(typical),
                _percent(own["lost_in_epochs"].mean()),
                f"{own['longest_gap_s'].max():.0f} s",
                _percent(own["implausible"].sum() / max(own["values"].sum(), 1)),
                use,
            ]
        )
    columns = ["Channel", "Unit", "Sampling", "Subjects", "Typical", "Gaps", "Longest gap"]
    return pd.DataFrame(rows, columns=[*columns, "Implausible", "Use"])


def _subject_table(check: Check, messages: Mapping[str, list[Message]]) -> pd.DataFrame:
    rows = []
    for number, subject in enumerate(check.inclusion.cohort.subjects, 1):
        survey, report = check.inclusion.surveys.get(subject.id), check.reports.get(subject.id)
        # Without the recording, only a time in seconds can be placed.
        stated = {name: getattr(subject, name) for name in ("tilt", "ntg", "syncope", "tilt_down")}
        times = stated | (survey.moments if survey else {})
        rows.append(
            {
                "subject": subject.id,
                "label": subject.label or "",
                "device": survey.device if survey else "",
                "minutes": round(report.duration_s / 60, 2) if report else np.nan,
                "excluded": str(check.inclusion.exclusions.get(subject.id, "")),
                "findings": "; ".join(
                    dict.fromkeys(map(Message.without_remedy, messages[subject.id]))
                ),
                "figure": f"figures/subject_{number:03}.png",
            }
            | {f"{n}_s": round(t, 3) if isinstance(t, float) else np.nan for n, t in times.items()}
        )
    return pd.DataFrame(rows)


def _troubled_first(check: Check, subjects: pd.DataFrame) -> list[dict]:
    def trouble(row: dict) -> tuple[bool, ...]:
        name = row["subject"]
        gravest_first = (
            row["excluded"],
            check.inclusion.failed_checks.get(name),
            name in check.tilt_times.distant,
            name in check.reports and check.reports[name].beat_messages,
            row["findings"],
        )
        return tuple(not each for each in gravest_first)

    return sorted(subjects.to_dict("records"), key=trouble)


def _tell(
    check: Check,
    channels: pd.DataFrame,
    messages: Sequence[Message],
    terminal: Terminal,
    outputs: Outputs,
) -> None:
    if len(channels):
        known = channels[channels["Channel"].map(channel).notna()]  # the page has the others too
        shown = (known if len(known) else channels).drop(columns="Use")
        terminal.table(list(shown.columns), shown.to_numpy().tolist())
    exclusions = check.inclusion.exclusions
    for subject, reason in sorted(exclusions.items())[:SHOWN_EXCLUSIONS]:
        terminal.say(f"Excluded {subject}: {reason}")
    if len(exclusions) > SHOWN_EXCLUSIONS:
        terminal.say(f"Every exclusion is in {outputs.folder / 'exclusions.csv'}")
    for warning in not_yet_said(messages, check.inclusion.cohort):
        terminal.say(f"Warning: {warning}")
    terminal.say(_verdict(check, len(texts(messages))))


def _verdict(check: Check, warnings: int) -> str:
    if check.obstacle:
        return f"No study can run yet. {check.obstacle}"
    inclusion = check.inclusion
    kept = len(inclusion.subjects)
    total = kept + len(inclusion.exclusions)
    if not kept:
        return (
            f"All {total} subjects would be excluded. {commonest_exclusion(inclusion.exclusions)}"
        )
    who, count = f"All {total}" if kept == total else f"{kept} of {total}", len(inclusion.units)
    counted = {0: "no warnings", 1: "one warning"}.get(warnings, f"{warnings} warnings")
    too_few = any(size < FEWEST_IN_A_CLASS for size in class_sizes(check).values())
    need = f" Even with fewer folds, each label needs at least {FEWEST_IN_A_CLASS} subjects."
    return (
        f"{who} subjects would enter the study, with {count} channel{'s' * (count > 1)} "
        f"and {counted}."
    ) + need * too_few


def _page(
    check: Check,
    notes: Sequence[str],
    subjects: pd.DataFrame,
    channels: pd.DataFrame,
    traces: Mapping[str, bytes],
) -> Page:
    rows = _troubled_first(check, subjects)
    shown = {Path(row["figure"]).stem: row for row in rows if row["figure"]}
    shown = dict(list(shown.items())[:SHOWN_TRACES])
    figures: dict[str, Figure | bytes] = {name: traces[r["subject"]] for name, r in shown.items()}
    if check.tilt_times.course is not None:
        figures["heart_rate"] = _rise_figure(check.tilt_times, check.tilt_times.course)
    changes = Counter(
        note
        for report in check.reports.values()
        for note in texts(report.reading_messages, Severity.NOTE)
    )
    kinds = exclusion_kinds(check.inclusion.exclusions)
    counts = pd.crosstab(subjects["label"].replace("", "no label"), subjects["excluded"] != "")
    counts = counts.reindex(columns=[False, True], fill_value=0).reset_index()
    context = {
        "account": check.inclusion.cohort.account,
        "counts": counts.set_axis(["Label", "Included", "Excluded"], axis=1),
        "reasons": pd.DataFrame(kinds[:SHOWN_ROWS], columns=["Commonest reasons", "Subjects"]),
        "times": check.tilt_times,
        "channels": channels,
        "shortcuts": None if check.shortcuts is None else _shortcut_table(check.shortcuts),
        "changes": pd.DataFrame(changes.most_common(), columns=["What was done", "Subjects"]),
        "troubled": [row for row in rows if row["excluded"] or row["findings"]],
        "sound": [row for row in rows if not (row["excluded"] or row["findings"])],
        "shown": shown,
        "shown_rows": SHOWN_ROWS,
        "drawn": len(traces),
        "left_undrawn": check.settings.check.traces in range(len(check.reports)),
    }
    return Page(
        "check.html", "Cohort check", _verdict(check, len(notes)), context, figures, notes=notes
    )


def _size_sentence(size: Size) -> str:
    if np.isnan(size.detectable_auc):
        return "The cohort is too small for a study to show even a perfect AUC."
    if size.detectable_auc > 0.99:
        return "The cohort is so small that a study could show only a nearly perfect AUC."
    fitted = size.needed[size.needed["to_fit"] <= size.n_subjects]
    return (
        f"These {size.n_subjects} subjects, with a person's tests of one label counted once, are "
        f"enough to show a true AUC of {np.ceil(100 * size.detectable_auc) / 100:.2f} or more, and "
        "may well miss a lower one. For probabilities that hold in new patients, the cohort is "
    ) + (f"large enough at an AUC of {fitted['auc'].iloc[0]:.2f}." if len(fitted) else "too small.")


def _size_table(size: Size) -> pd.DataFrame:
    def cells(column: str) -> list[str]:
        return [f"{n:,}" + " (enough)" * (n <= size.n_subjects) for n in size.needed[column]]

    return pd.DataFrame(
        {
            "True AUC": size.needed["auc"].map("{:.2f}".format),
            "Subjects to show it": cells("to_show"),
            f"Subjects for the probabilities of a model of {PREDICTORS} features": cells("to_fit"),
        }
    )


def _shortcut_table(shortcuts: Sequence[Shortcut]) -> pd.DataFrame:
    rows = {kind: ["the same for everyone", "–", "–", "no"] for kind in KINDS} | {
        s.kind: [s.measure, f"{s.auc:.2f}", f"{s.p:.2g}", "yes" if s.predicts else "no"]
        for s in shortcuts
    }
    columns = ["What", "Best measure", "AUC", "p", "Predicts"]
    return pd.DataFrame([[kind, *row] for kind, row in rows.items()], columns=columns)


def _rise_figure(times: TiltTimes, course: np.ndarray) -> Figure:
    reach_s = max(300, abs(times.elsewhere.onset_s) + 180 if times.elsewhere else 0)
    near = np.abs(SECONDS) <= reach_s
    figure = new_figure(6.4, 2.4)
    axis = figure.subplots()
    axis.plot((SECONDS[near] + STEP_S / 2) / 60, course[near], color=BLUE)
    axis.axvline(0, color="black", lw=0.9, ls="--")
    low, high = axis.get_ylim()  # a flat course must look flat
    axis.set(xlabel="Minutes from the stated tilt", ylabel="Heart rate, change in bpm")
    axis.set_ylim(min(low, -5), max(high, 5))
    return figure


def _number(value: float) -> str:
    if np.isnan(value):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _percent(share: float) -> str:
    if np.isnan(share):
        return "–"
    return "<0.1%" if 0 < share < 0.001 else f"{share:.1%}"
