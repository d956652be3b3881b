"""What is said of a cohort's labels, times and recordings, by any task."""

from collections.abc import Mapping, Sequence

from pipeline.cohort.subject_messages import CHECK_THE_TIMES
from pipeline.messages import Message, Wording, error, note, subjects_of, texts, warning
from pipeline.phrases import all_of, counted, first_few, from_tilt
from pipeline.signals.response_phrases import signs
from pipeline.signals.responses import Response

_CHECK_THE_TILT = (
    "Check the manifest's tilt times, and their unit, against the traces of task=check."
)
_LABELS_STAY = "Most other labels agree with the signals. No label is changed: see task=summary."


# For `merged`.


def failed_check_in(alike: Sequence[Message]) -> str:
    first, (subject, *others) = alike[0], subjects_of(alike)
    sentences = [f"In {subject}, {first.without_remedy()}."]
    if others:
        sentences.append(f"The same check fails in {first_few(others)}.")
    if first.remedy:
        sentences.append(first.remedy)
    return " ".join(sentences)


def in_epochs_of(alike: Sequence[Message]) -> str:
    return _in_part_of("an epoch", alike)


def in_upright_phase_of(alike: Sequence[Message]) -> str:
    return _in_part_of("the upright phase", alike)


def _in_part_of(part: str, alike: Sequence[Message]) -> str:
    text = f"In {part} of {_counted_and_named(subjects_of(alike))}, {alike[0]}."
    if len(texts(alike)) > 1:
        text += f" That is the first case, in {alike[0].subject}, and the others differ in detail."
    return text


def _counted_and_named(subjects: Sequence[str]) -> str:
    return f"{counted(len(subjects), 'subject')} ({first_few(subjects, 5)})"


# The checks of one subject that take the label, or the other subjects.


@warning
def faint_without_time(label: str | None) -> Wording:
    return f"the label is '{label}', but no faint's time is given", "Correct the label or the time."


@warning
def time_without_faint(label: str | None) -> Wording:
    return (
        f"the label is '{label}', but a faint's time is given",
        "Correct the label or the time. If the label answers another question, such as an early "
        "faint, give its column a heading that says so, and name that in data.label.",
    )


@warning
def duplicate_recording(other: str, label: str | None, other_label: str | None) -> Wording:
    fault = f"the recording is the same as that of {other}"
    if label != other_label:
        fault += f", though labelled '{label}' and not '{other_label}'"
    return fault, "Subjects with identical recordings count as one person. Check their files."


@warning
def collapse_against_label(label: str | None, response: Response) -> Wording:
    return f"the label is '{label}', but {signs(response)}", _LABELS_STAY


@warning
def no_collapse_against_label(label: str | None) -> Wording:
    return f"the label is '{label}', but the pressure shows no collapse", _LABELS_STAY


@warning
def faint_without_collapse(syncope_s: float) -> Wording:
    return (
        f"a faint is stated {syncope_s:.0f} s after the tilt, but the pressure shows no collapse",
        CHECK_THE_TIMES,
    )


@warning
def faint_far_from_collapse(syncope_s: float, nadir_s: float) -> Wording:
    return (
        f"the faint is stated {syncope_s:.0f} s after the tilt, but the pressure collapses at "
        f"{nadir_s:.0f} s",
        CHECK_THE_TIMES,
    )


# What predicts the label without physiology.


@warning
def length_shortcut(measure: str, label: str, higher: bool, auc: float) -> str:
    return (
        f"Recording length {_alone_predicts(measure, label, higher, auc)} Tests that end in "
        "syncope are stopped early, so this is common. Features of early epochs never see the "
        "length, but any analysis of whole recordings would be flattered by it."
    )


@warning
def device_shortcut(measure: str, label: str, higher: bool, auc: float) -> str:
    return (
        f"Device {_alone_predicts(measure, label, higher, auc)} A model can learn the device "
        "instead of the patient, and cross-validation will not show it. Study each device's "
        "subjects apart."
    )


@warning
def missingness_shortcut(measure: str, label: str, higher: bool, auc: float) -> str:
    return (
        f"Missingness {_alone_predicts(measure, label, higher, auc)} Filled gaps leave traces in "
        "the features, so a model can learn the gaps instead of the patient. Find out why they "
        "differ before trusting a result."
    )


def _alone_predicts(measure: str, label: str, higher: bool, auc: float) -> str:
    direction = "higher" if higher else "lower"
    return f"alone predicts the label (AUC {auc:.2f}): {measure} is {direction} for '{label}'."


@warning
def centre_shortcut(auc: float, label: str, trains: bool) -> str:
    advice = "Go by the AUC within centres"
    if trains:
        advice += ", and add cv.by=centre to test on each centre in turn"
    return (
        f"The centre alone predicts the label (AUC {auc:.2f}), since the share of '{label}' "
        f"differs between the centres. A model can learn the centre instead of the patient. "
        f"{advice}."
    )


# The tilt's time against the heart rate.


@warning
def rise_elsewhere(onset_s: float, bpm: float, count: int) -> str:
    return (
        f"The heart rate rises {from_tilt(onset_s, 'stated tilt')}, and not at it (by {bpm:.0f} "
        f"bpm, in the median of {counted(count, 'subject')}). If the times are wrong, so are the "
        f"epochs. {_CHECK_THE_TILT}"
    )


@warning
def no_rise(bpm: float, count: int) -> str:
    return (
        f"The heart rate shows no rise at the stated tilt: it changes by {bpm:+.1f} bpm, in the "
        f"median of {counted(count, 'subject')}. Either the times are wrong, or there was no "
        f"response to a tilt. {_CHECK_THE_TILT}"
    )


@warning
def distant_rises(onsets_s: Mapping[str, float]) -> str:
    onsets = [f"{subject} ({onset_s:+.0f} s)" for subject, onset_s in onsets_s.items()]
    return (
        f"In {counted(len(onsets), 'subject')}, a clear rise of the heart rate lies far from the "
        f"stated tilt, with little or none at it: {first_few(onsets, 5)}. Nobody is excluded for "
        "this. Look at their traces on the page of task=check."
    )


# Channels.


@note
def channel_unmeasured(channel: str, count: int, example: str) -> str:
    return (
        f"{channel} could not be measured in an epoch of {count} subjects, such as {example}. Its "
        "features there are missing, and get imputed."
    )


@warning
def vital_sign_left_out(vital_sign: str, subjects: Sequence[str]) -> str:
    return (
        f"The study goes on without the {vital_sign}, because too many subjects lack it "
        f"({first_few(subjects, 5)}). To use it without them, name it in data.channels."
    )


# Labels.


@note
def scored_in_no_class(subjects: Sequence[str], reason: Message) -> str:
    return (
        f"{_counted_and_named(subjects)} could be scored, but no figure of performance or "
        f"calibration counts them: {reason}."
    )


@note
def how_to_count_a_label(classes: Sequence[str]) -> str:
    if len(classes) == 2:
        how = "list the labels of both classes in data.positive and data.negative"
    else:
        how = "write it as one of those"
    return f"The classes are {', '.join(classes)}. To count another label, {how}."


@note
def label_from_signals(column: str, counts: Mapping[str, int]) -> str:
    listed = ", ".join(f"{count} {label!r}" for label, count in counts.items())
    return f"The label is the {column} that the signals show: {listed}."


@error
def signals_give_no_label(column: str, reason: str) -> str:
    return f"the signals do not tell its {column}: {reason}"


@error
def signal_label_in_no_class(column: str, value: str) -> str:
    return f"its {column}, {value}, is in neither class"


@warning
def signal_labels_not_recorded(column: str, positive: str, negative: str) -> str:
    return (
        f"The model does not record which values of the {column} its training had, so all but "
        f"{positive!r} count as {negative!r}. To choose them, give data.negative."
    )


@error
def family_not_in_study(family: str, channels: Sequence[str]) -> str:
    return (
        f"data.without: the study has no {family} channel to leave out. "
        f"It has {first_few(channels)}."
    )


@error
def no_channel_remains(families: Sequence[str]) -> str:
    return f"data.without: without {all_of(families)}, no channel is left for these features."
