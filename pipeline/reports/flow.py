"""The flow of subjects from the manifest into a study, by label and reason."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from pipeline.cohort import alignment_messages, subject_messages
from pipeline.features import feature_messages
from pipeline.messages import Message
from pipeline.reports.reliance import Part
from pipeline.reports.style import GREY, WIDTH, new_figure, shortened, wrapped
from pipeline.reports.wording import cohort_size
from pipeline.risk import risk_messages
from pipeline.signals import signal_messages
from pipeline.study import choice_messages
from pipeline.study.inclusion import Inclusion

NO_CLASS = "(in no class)"
REASONS: dict[str, tuple[Callable[..., Message], ...]] = {
    "excluded by name": (choice_messages.named_in_exclude,),
    "not included in the earlier analysis": (choice_messages.not_in_other_run,),
    "syncope or tilt-down too soon after the tilt": (
        subject_messages.end_not_after_tilt,
        subject_messages.end_inside_epochs,
        subject_messages.end_too_early,
        feature_messages.felix_upright_too_short,
    ),
    "the recording is missing": (subject_messages.missing_files,),
    "the recording does not cover the epochs": (
        subject_messages.too_little_before_tilt,
        subject_messages.too_little_after_tilt,
        subject_messages.recording_ends_before_tilt,
        alignment_messages.tilt_in_doubt,
    ),
    "a channel is missing, or in another unit": (
        subject_messages.lacks_channels,
        subject_messages.channel_in_other_unit,
    ),
    "a signal is lost for too long": (
        signal_messages.empty_epoch,
        signal_messages.gap_too_long,
        feature_messages.no_landmark_has_signal,
    ),
    "a time is missing, or cannot be placed": (
        alignment_messages.marker_not_found,
        alignment_messages.marker_repeated,
        alignment_messages.moment_clock_or_elapsed,
        alignment_messages.moment_needs_clock,
        alignment_messages.moment_outside_recording,
        signal_messages.no_nitroglycerin_time,
        feature_messages.felix_needs_end,
        risk_messages.faint_has_no_time,
    ),
    "no features": (feature_messages.no_feature_values, feature_messages.no_row_in_table),
}
MOST_REASONS = 8  # in the figure
LINE_INCHES, GAP_INCHES, PADDING_INCHES = 0.165, 0.3, 0.1


def flow_table(inclusion: Inclusion) -> pd.DataFrame:
    """Returns a row for the manifest, for each kind of exclusion, and for those included."""
    cohort = inclusion.cohort
    labels = {**cohort.labels_not_chosen, **{s.id: s.label for s in cohort.subjects}}
    names = [*cohort.classes, None] if None in labels.values() else cohort.classes

    def row(stage: str, reason: str, subjects: Iterable[str]) -> dict[str, object]:
        counts = Counter(labels[subject] for subject in subjects)
        by_label = {f"label: {name or NO_CLASS}": counts[name] for name in names}
        return {"stage": stage, "reason": reason, "n_subjects": counts.total()} | by_label

    by_reason: dict[str, list[str]] = {}
    for subject, message in inclusion.exclusions.items():  # the user's own choices come first
        has_no_class = labels[subject] is None and message == cohort.unlabelled.get(subject)
        reason = "no outcome in either class" if has_no_class else _in_general(message)
        by_reason.setdefault(reason, []).append(subject)
    return pd.DataFrame(
        [
            row("manifest", "", labels),
            *(row("excluded", reason, subjects) for reason, subjects in by_reason.items()),
            row("included", "", (subject.id for subject in inclusion.subjects)),
        ]
    )


def _in_general(message: Message) -> str:
    """Returns the reason as a paper gives it: without one subject's files, figures or remedy."""
    if message.is_a(choice_messages.fails_condition, choice_messages.lacks_value):
        return message.text.removesuffix(" (data.where)")
    reasons = (reason for reason, kinds in REASONS.items() if message.is_a(*kinds))
    return next(reasons, "the recording cannot be read or used")


def flow_part(inclusion: Inclusion) -> Part:
    table = flow_table(inclusion)
    included = cohort_size(len(inclusion.subjects), inclusion.groups, simulated=False)
    shown = table.rename(columns={"n_subjects": "subjects"})
    shown.columns = [heading[0].upper() + heading[1:] for heading in shown]
    return Part({"flow": shown}, {"flow": partial(flow_figure, table, included)})


def flow_figure(table: pd.DataFrame, included: str) -> Figure:
    """`table` comes from `flow_table`, and `included` says how many entered the study."""
    counts = table.drop(columns=["stage", "reason"])
    first, last, excluded = counts.iloc[0], counts.iloc[-1], counts[1:-1]
    reasons = [(table["reason"][row], excluded.loc[row]) for row in excluded.index[:MOST_REASONS]]
    if len(excluded) > MOST_REASONS:
        reasons[-1] = ("other reasons", excluded[MOST_REASONS - 1 :].sum())
    side = [f"Excluded: {excluded['n_subjects'].sum():,}"]
    for reason, of_reason in reasons:
        by_label = ", ".join(_by_label(of_reason))
        first_line, *rest = wrapped(f"{of_reason['n_subjects']:,}: {reason}", 62).split("\n")
        rest += wrapped(f"({by_label})", 62, lines=8).split("\n")
        side += [f"• {first_line}", *(f"   {line}" for line in rest)]
    boxes = [
        (0.05, 4.0, [f"In the manifest: {first['n_subjects']:,}", *_by_label(first)]),
        (2.1, WIDTH - 2.15, side),
        (0.05, 4.0, [f"Included: {included}", *_by_label(last)]),
    ]

    heights = [LINE_INCHES * len(lines) + 2 * PADDING_INCHES for *_, lines in boxes]
    tops = [0.05 + sum(heights[:place]) + place * GAP_INCHES for place in range(len(boxes))]
    total = tops[-1] + heights[-1] + 0.05
    figure = new_figure(WIDTH, total, fixed=True)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(total, 0))  # in inches
    axes.set_axis_off()
    for (left, width, lines), top, height in zip(boxes, tops, heights, strict=True):
        axes.add_patch(Rectangle((left, top), width, height, fill=False, edgecolor=GREY))
        for number, line in enumerate(lines):
            y = top + PADDING_INCHES + (number + 0.5) * LINE_INCHES
            weight = "normal" if number else "bold"
            axes.text(left + PADDING_INCHES, y, line, va="center", size=8.5, weight=weight)
    stem, branch = 1.0, tops[1] + heights[1] / 2
    arrow = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (stem, tops[2]), (stem, tops[0] + heights[0]), arrowprops=arrow)
    axes.annotate("", (boxes[1][0], branch), (stem, branch), arrowprops=arrow)
    return figure


def _by_label(counts: pd.Series) -> list[str]:
    return [
        f"{shortened(str(heading).removeprefix('label: '), 50)}: {count:,}"
        for heading, count in counts.drop("n_subjects").items()
        if count or heading != f"label: {NO_CLASS}"
    ]
