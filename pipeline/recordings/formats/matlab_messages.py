"""What is said of MATLAB files: named vectors, and the exports of devices."""

from collections.abc import Sequence

from pipeline.messages import Message, Wording, error, note, warning

_NAME_AND_TIME_THEM = (
    "Name the channels with data.rename, or a matrix's columns with data.columns, and give them a "
    "vector time or a rate fs."
)
_UNREADABLE_TYPES = "MATLAB's strings, dates, tables and arrays of structs"


@error
def labchart_variable_missing(variable: str) -> Wording:
    return (
        f"a MATLAB file without the variable '{variable}' of LabChart's export",
        "If it is one, it was truncated or edited: export it again.",
    )


@note
def labchart_unit_or_rate_changes(label: str) -> str:
    return f"{label} changes its unit or rate: those blocks became gaps"


@error
def export_saved_as_7_3() -> Wording:
    return (
        "a device's export that was saved again as version 7.3",
        "Use the export itself, or save it with -v7.",
    )


@error
def labchart_simple_format() -> Wording:
    return (
        "LabChart's simple MATLAB format, which tiltcast cannot read",
        "Export it again with 'Simple format' turned off.",
    )


@note
def unnamed_matrix_left_out(variable: str) -> str:
    return f"the matrix {variable} was left out, as its columns have no names"


@note
def matlab_objects_left_out(variables: Sequence[str]) -> str:
    return f"left out, as {_UNREADABLE_TYPES} cannot be read: {', '.join(variables)}"


@error
def only_matlab_objects(variables: Sequence[str]) -> Wording:
    return (
        f"it has no vectors, and {_UNREADABLE_TYPES} cannot be read ({', '.join(variables)})",
        "Save each channel as a vector of numbers.",
    )


@error
def several_rates_fit(rates_hz: Sequence[float], rate_variable: str) -> Wording:
    listed = " and ".join(f"{rate:g}" for rate in rates_hz)
    return (
        f"the rates {listed} Hz fit alike",
        f"Keep only the right one, as {rate_variable} beside the vector.",
    )


@error
def several_times_fit(variables: Sequence[str]) -> str:
    return f"the times {' and '.join(variables)} fit alike"


@warning
def vector_name_repeats(label: str) -> str:
    return (
        f"several vectors are named {label}, and only the longest or first keeps that name. "
        "Save the one to use without the others"
    )


@note
def vectors_left_out(headings: Sequence[str]) -> str:
    return f"left out: {', '.join(headings)}"


@error
def no_vector_known(variables: Sequence[str]) -> Wording:
    listed = ", ".join(variables) or "none"
    return f"no variable is a channel that tiltcast knows ({listed})", _NAME_AND_TIME_THEM


@error
def no_vector_timed(channels: Sequence[str], cause: Message) -> Wording:
    return _not_timed(channels, cause), _NAME_AND_TIME_THEM


@warning
def vectors_untimed(channels: Sequence[str], cause: Message) -> str:
    return f"{_not_timed(channels, cause)}. Save a vector of times of the same length"


@note
def task_force_untimed_beats_left_out() -> str:
    return "beats without a time of their own were left out"


@error
def task_force_size_impossible(label: str, fault: Message) -> str:
    return f"as the file's {label}, {fault}."


@note
def task_force_rate_unknown(label: str) -> str:
    return f"{label} has an unknown rate, and was left out"


@note
def task_force_rate_differs(label: str, rate_hz: float) -> str:
    return f"{label} is not sampled at {rate_hz:g} Hz, and was left out"


@note
def task_force_unit_differs(label: str, unit: str) -> str:
    return f"{label} is not in {unit}, and was left out"


@error
def task_force_layout_unknown(sign: Message) -> Wording:
    return (
        f"not the layout of the Task Force Monitor that tiltcast knows: {sign}",
        "Export the beats as a table instead.",
    )


# The signs of another layout, for `task_force_layout_unknown`.


@error
def intervention_times_not_rising() -> str:
    return "IV.Reltime does not give each intervention a rising time"


@error
def beat_times_not_in_seconds() -> str:
    return "Zeit does not hold the beats' rising times in seconds"


@error
def beat_values_miscounted(label: str, values: int, beats: int) -> str:
    return f"{label} has {values} values for {beats} beats"


@error
def variable_not_numeric() -> str:
    return "a variable holds something other than numbers"


@error
def struct_missing(struct: str) -> str:
    return f"it lacks the struct {struct}"


@error
def struct_field_missing(struct: str, field: str) -> str:
    return f"it lacks {struct}.{field}"


def _not_timed(channels: Sequence[str], cause: Message) -> str:
    return f"{', '.join(channels)} could not be timed ({str(cause).rstrip('.')})"
