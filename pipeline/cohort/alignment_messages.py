"""What is said when a subject's devices and moments are placed on one time axis."""

from datetime import time

from pipeline.advice import override
from pipeline.messages import Message, Wording, error, note, warning


@note
def aligned_by_offsets() -> str:
    return "files aligned by their stated offsets"


@note
def file_times_confirmed() -> str:
    return "the files' own times were confirmed by their R-R series"


@note
def aligned_by_beats() -> str:
    return "files aligned by their R-R series"


@note
def beats_contradict_file_times() -> str:
    return "files aligned by their R-R series, which contradict the files' own times"


@note
def aligned_by_clocks() -> str:
    return "files aligned by their clocks alone"


@note
def common_start_assumed() -> str:
    return "files without a common clock were taken to start together"


@error
def files_not_aligned(
    first_file: str, second_file: str, have_clocks: bool, have_beats: bool
) -> str:
    clocks = "by their clocks they do not overlap" if have_clocks else "they have no common clock"
    beats = "their R-R series do not match" if have_beats else "they lack R-R series to match"
    return (
        f"{first_file} and {second_file} cannot be aligned: {clocks}, and {beats}; "
        "state when each file starts in the manifest's offsets column"
    )


@error
def marker_repeated(moment: str, marker: str, count: int, first_s: float, second_s: float) -> str:
    return (
        f"the {moment} marker {marker!r} occurs {count} times, first at {first_s:.0f} and "
        f"{second_s:.0f} s: add #1 or #2 to the cell for the first or the second, or give the time"
    )


@error
def moment_clock_or_elapsed(moment: str, written: str, elapsed_s: float) -> str:
    return (
        f"the {moment} {written} could be a clock time or minutes and seconds: write {written}:00 "
        f"for the clock, or {elapsed_s:g} for seconds"
    )


@error
def marker_not_found(
    moment: str, marker: str, marker_count: int, nearest: str | None, look_garbled: bool
) -> str:
    text = f"the {moment} marker {marker!r} is not among the recording's {marker_count} markers."
    if nearest is not None:
        text += f" Did you mean {nearest}?"
    elif moment != "tilt":
        text += " If it is a code for a missing value, give the time, or leave the cell empty."
    if look_garbled:
        text += " Some look garbled: name their code page in data.encoding."
    return text


@error
def moment_needs_clock(moment: str, written: str) -> str:
    return (
        f"the {moment} {written} looks like a time of day, but the recording has no clock: "
        f"give it in seconds from the recording's start{_or_minutes(written)}"
    )


@error
def moment_outside_recording(moment: str, written: str, start: time, duration_s: float) -> str:
    return (
        f"the {moment} at {written} is outside the recording, which starts at "
        f"{start:%H:%M:%S} and lasts {duration_s / 60:.0f} minutes{_or_minutes(written)}"
    )


def _or_minutes(written: str) -> str:
    if written.endswith(":00"):
        return "; if it is minutes and seconds, add (mm:ss) to the column's heading"
    return ""


# A second reading of the tilt's time, which the heart rate does not rule out.


@warning
def table_begins_elsewhere(first_row_s: float) -> Wording:
    return (
        f"the table's time begins at {first_row_s:.0f} s, and the manifest's times are read on "
        "that axis, and not from the first row",
        f"Say which is meant, with {override('data.time_zero', 'first_row')} or "
        f"{override('data.time_zero', 'column')}",
    )


@warning
def tilt_may_be_afternoon(written: str) -> Wording:
    return (
        f"the tilt {written} is read as minutes and seconds, but the recording's clock shows "
        f"{written} PM too",
        "Say which it is, with (hh:mm) or (mm:ss) in the headings of the times.",
    )


@error
def tilt_in_doubt(question: Message) -> str:
    return f"the epochs do not fit, perhaps since {question}"
