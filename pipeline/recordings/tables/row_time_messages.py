"""What is said when a table's rows are given their times."""

from pipeline.advice import override
from pipeline.messages import Wording, error, note, warning

_TIME_UNIT_GUESSES = {
    "ms": "milliseconds, sample numbers or a finer unit",
    "finer": "milliseconds, sample numbers or a finer unit",
    "min": "minutes",
    "days": "days (a spreadsheet's dates, to be saved as hh:mm:ss)",
}


@error
def interval_missing(is_device_code: bool) -> Wording:
    remedy = "Fill it in, or export the beats with their times."
    if is_device_code:
        hint = "Its value is a device's code: if that only fills a place, remove the line."
        remedy = f"{hint} {remedy}"
    return "an interval is missing, so the later beats cannot be timed", remedy


@error
def intervals_or_samples(stated_hz: float) -> Wording:
    as_beats = override("data.columns", ["IBI"])
    as_wave = override("data.columns", ["NAME"])
    return (
        f"its one column could be intervals between beats, or samples at {stated_hz:g} Hz",
        f"For intervals, add {as_beats} and for samples, add {as_wave} with a channel "
        f"such as PPG for NAME, and data.rate={stated_hz:g} too.",
    )


@error
def beat_times_without_unit() -> Wording:
    return (
        "its one column seems to hold the times of the beats, but not in seconds",
        f"If they are in ms, add {override('data.units', {'time': 'ms'})} and if they count "
        "samples, divide them by the sampling rate first.",
    )


@error
def stamped_in_bursts(mean_hz: float) -> Wording:
    return (
        f"its samples are stamped in bursts, as they arrived, at about {mean_hz:.0f} a second",
        "Give the device's exact sampling rate as data.rate.",
    )


@error
def bursts_stray_from_rate(rate_hz: float) -> Wording:
    return (
        f"its samples are stamped in bursts, and from about here no longer fit {rate_hz:g} Hz",
        "If that is the true rate, some were lost: export the samples with their own times.",
    )


@error
def time_not_in_seconds(channel: str, step: float, likely_unit: str) -> Wording:
    """`likely_unit` is ms, min or days, or `finer` for one below a second that cannot be told."""
    fault = (
        f"time advances by {step:g} between values of {channel}, which looks like "
        f"{_TIME_UNIT_GUESSES[likely_unit]}, not seconds"
    )
    if likely_unit in ("ms", "min"):
        return fault, f"If it is {likely_unit}, add {override('data.units', {'time': likely_unit})}"
    return fault, "State the unit in brackets in the column's name, or that of time in data.units."


@error
def no_time_column() -> Wording:
    return (
        "no time column",
        "Name it 'time' (data.rename can). If the rows are samples at a fixed rate, and not a "
        "beat each, give that rate in Hz as data.rate.",
    )


@error
def stated_time_unit_unknown(unit: str) -> Wording:
    return f"data.units: {unit!r} is not a unit of time", "Use s, ms or min."


@error
def heading_time_unit_unknown(heading: str) -> Wording:
    return (
        f"the unit of the column {heading!r} is not understood",
        "Write s, ms or min in its brackets, or give the unit of time in data.units.",
    )


@error
def values_without_time() -> Wording:
    return "values without a time", "Fill in the time, or remove the line."


@error
def waveform_unevenly_spaced(label: str) -> Wording:
    return (
        f"{label} is a waveform, but from about here its samples are not evenly spaced",
        "Export it at one fixed rate.",
    )


@error
def two_values_at_one_time(label: str, time_s: float) -> Wording:
    return (
        f"a second value of {label} at {time_s:.10g} s",
        "Export the times with more decimals, or correct this one.",
    )


@error
def time_runs_backwards(from_s: float, to_s: float) -> Wording:
    return (
        f"time runs backwards, from {from_s:.10g} to {to_s:.10g} s",
        "Correct the timestamp, or split the file if it holds two recordings.",
    )


@error
def cell_not_a_timestamp(cell: str) -> Wording:
    return f"{cell!r} is not a time like those above it", "Correct or remove the line."


@error
def time_columns_of_two_kinds() -> Wording:
    return (
        "one of its time columns is a clock, and another is not",
        "Save each with its channels as a file of its own.",
    )


@warning
def lone_column_lasts_hours() -> str:
    return (
        "its one column was taken for intervals between beats, which then last over three hours. "
        "Say what it is in data.columns"
    )


@warning
def rate_contradicts_header(stated_hz: float, read_hz: float) -> str:
    return (
        f"its header states {stated_hz:g} Hz, but its samples were read at {read_hz:g} Hz. Check "
        "the unit of its time column, or data.rate if it has no such column"
    )


@note
def beats_timed_by_intervals() -> str:
    return "beats are timed by the running sum of their intervals"


@note
def lone_column_taken_for_intervals() -> str:
    return "the file's one column was taken for intervals between beats"


@note
def lone_column_taken_for_beat_times() -> str:
    return (
        "the file's one column was taken for the times of the beats, and IBI for their differences"
    )


@note
def bursts_timed_by_rate(rate_hz: float) -> str:
    return f"the samples are stamped in bursts, and were timed at {rate_hz:g} Hz instead"


@note
def rate_ignored_for_intervals() -> str:
    return "data.rate does not apply to a list of intervals"


@note
def empty_rows_are_gaps() -> str:
    return "rows of empty cells were read as lost samples"


@note
def timestamps_coarser_than_beats() -> str:
    return "the timestamps are coarser than the beats, which were timed in order"


@note
def beat_values_are_no_waveform(label: str) -> str:
    return f"{label} has a value a beat, so it is not used as a waveform"


@note
def further_time_column(column: int) -> str:
    return f"column {column} times the channels to its right"


@note
def untimed_markers_left_out() -> str:
    return "markers in rows without a time were left out"
