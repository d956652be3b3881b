"""What is said of a manifest's columns: which is which field, and which are left over."""

from collections.abc import Mapping, Sequence

from pipeline.cohort.headings import FIELDS
from pipeline.cohort.manifest_messages import listed_lines, quoted_names
from pipeline.errors import did_you_mean
from pipeline.messages import Message, Wording, error, note, warning

_MOST_HEADINGS = 30


def _listed(headings: Sequence[str]) -> str:
    listed = quoted_names(filter(None, headings[:_MOST_HEADINGS]))
    if len(headings) > _MOST_HEADINGS:
        listed += f" and {len(headings) - _MOST_HEADINGS:,} more"
    return listed


# The user's data.fields.


@error
def unknown_field(name: str) -> str:
    return (
        f"data.fields: {name!r} is not a field.{did_you_mean(name, FIELDS)} The field goes "
        f"before the colon and your heading after it. The fields are {', '.join(FIELDS)}."
    )


@error
def required_field_unmapped(field: str) -> str:
    return f"data.fields gives no column for {field}, which is required."


@error
def mapped_column_not_found(heading: str, field: str, header: Sequence[str]) -> str:
    return (
        f"data.fields names the column {heading!r} for {field}, but the columns are "
        f"{_listed(header)}.{did_you_mean(heading, header)}"
    )


# Too many columns for a field, or none.


@error
def duplicate_manifest_heading(heading: str) -> Wording:
    return f"two columns are named {heading!r}", "Rename one."


@error
def several_columns_for_field(
    field: str, headings: Sequence[str], overrides: Sequence[str]
) -> Wording:
    """There are no `overrides` if the headings cannot be told apart."""
    remedy = f"Choose with {' or '.join(overrides)}" if overrides else "Rename one."
    return f"two columns are named as {field}: {_listed(headings)}", remedy


@warning
def ambiguous_columns_unused(field: str, headings: Sequence[str]) -> Wording:
    fault = f"The columns {_listed(headings)} could each be {field}, so none is used"
    return fault, "Choose in data.fields."


@error
def required_columns_missing(
    headings: Sequence[str], unused: Sequence[str], overrides: Sequence[str]
) -> Wording:
    absent = ", ".join(f"no {heading!r} column" for heading in headings)
    return (
        f"{absent}. Not used so far: {_listed(unused) or 'none'}",
        "Add what is missing, or name the columns. Check or fill in the headings, and add "
        + " ".join(overrides),
    )


# How the columns were understood.


@note
def fields_read(headings: Mapping[str, str]) -> str:
    """`headings` are by field."""
    columns = [
        field if heading == field else f"{heading!r} as {field}"
        for field, heading in headings.items()
    ]
    return f"Columns: {', '.join(columns)}."


@note
def manifest_columns_unused(headings: Sequence[str], is_ready_table: bool) -> str:
    keys = "features=table or data.covariates" if is_ready_table else "data.covariates"
    return f"Unused columns, unless {keys} takes them: {_listed(headings)}."


# Columns whose field was guessed from the heading, and whose cells speak against it.


@warning
def guessed_column_unreadable(heading: str, field: str, line: int, example: Message) -> str:
    reason = f"most of it cannot be read ({listed_lines([line])}: {example})"
    return _not_used_as(heading, field, reason)


@warning
def guessed_times_precede_tilt(heading: str, field: str, from_tilt: str) -> str:
    reason = (
        "its times lie before the tilt, so it may hold lengths or counts. If they are seconds "
        f"after the tilt, {from_tilt} says so"
    )
    return _not_used_as(heading, field, reason)


@warning
def guessed_labels_unusable(heading: str, fault: Message) -> str:
    # A fault that has no remedy ends in a full stop of its own.
    return _not_used_as(heading, "label", fault.without_remedy().removesuffix("."))


def _not_used_as(heading: str, field: str, reason: str) -> str:
    return f"The column {heading!r} is not used as {field}: {reason}."


# Unused columns that look like a field. `in_use` is the heading that the field has now, if any.


@warning
def unused_ntg_time(
    heading: str, field: str, in_use: str | None, overrides: Sequence[str]
) -> Wording:
    fault = f"The unused column {heading!r} looks like the time of the nitroglycerin"
    return fault, _how_to_use(field, in_use, overrides)


@warning
def unused_end_time(
    heading: str, field: str, in_use: str | None, overrides: Sequence[str]
) -> Wording:
    fault = (
        f"The unused column {heading!r} looks like an end time. A test that ended inside an epoch "
        "would stay in"
    )
    return fault, _how_to_use(field, in_use, overrides)


@warning
def unused_tilt_time(
    heading: str, field: str, in_use: str | None, overrides: Sequence[str]
) -> Wording:
    fault = f"The unused column {heading!r} looks like the time of the tilt, or its length"
    return fault, _how_to_use(field, in_use, overrides)


@warning
def unused_centre(
    heading: str, field: str, in_use: str | None, overrides: Sequence[str]
) -> Wording:
    fault = (
        f"The unused column {heading!r} looks like a hospital or lab. A model can learn that, and "
        "not the patient"
    )
    return fault, _how_to_use(field, in_use, overrides)


@warning
def unused_patient_id(
    heading: str, field: str, in_use: str | None, overrides: Sequence[str]
) -> Wording:
    fault = (
        f"The unused column {heading!r} looks like a patient's identity. One person's tests must "
        "share a group"
    )
    return fault, _how_to_use(field, in_use, overrides)


def _how_to_use(field: str, in_use: str | None, overrides: Sequence[str]) -> str:
    instead = "" if in_use is None else f" instead of {in_use!r}"
    if not overrides:
        return (
            f"If it should be {field}{instead}, name it in data.fields, with a bracket that gives "
            "its unit and what it counts from, such as (min after tilt) or (s from start)."
        )
    return f"If it should be {field}{instead}, add {' or '.join(overrides)}"
