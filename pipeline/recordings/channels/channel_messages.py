"""What is said when a device's channels get their canonical names and units."""

from collections.abc import Sequence

from pipeline.advice import override
from pipeline.messages import Message, Wording, error, note, warning
from pipeline.phrases import first_few

_STATE_A_UNIT = "(data.units states a unit)"


@note
def channel_renamed(channel: str, label: str) -> str:
    return f"{channel} is the file's {label}"


@note
def column_preferred(channel: str, winner: str, others: Sequence[str]) -> str:
    return f"of the columns that could be {channel}, {winner} is used, and not {first_few(others)}"


@note
def channel_in_several_files() -> str:
    return "a channel that is in several files is taken from the first"


@note
def leads_left_for_later() -> str:
    return "a very large file: further EEG leads are read if data.channels asks"


@note
def unit_converted(channel: str, unit: str, canonical_unit: str) -> str:
    return f"{channel} converted from {unit} to {canonical_unit}"


@note
def micro_sign_lost(written: str, unit: str) -> str:
    return f"the unit {written} has lost its micro sign, and was read as {unit}"


@note
def unconvertible_and_unused(label: str, channel: str, canonical_unit: str) -> str:
    return (
        f"{label} is not used as {channel}: its values cannot be put in {canonical_unit} "
        f"{_STATE_A_UNIT}"
    )


@warning
def asked_for_but_unused(label: str, channel: str, unit: str, canonical_unit: str) -> Wording:
    cause = f"{unit!r} is no unit that converts to" if unit else "its values do not suit"
    return (
        f"{label} is not used as {channel}, since {cause} {canonical_unit}",
        "State its unit in data.units. Intervals may be in s, ms, or a fraction such as 1/500s.",
    )


@note
def slow_column_passed_over(channel: str, source: str) -> str:
    return f"a column of {channel} that is seldom updated gives way to {source}"


@note
def unconvertible_but_used(channel: str, unit: str, canonical_unit: str) -> str:
    return (
        f"{channel} stays in {unit or 'its unstated unit'}: its values cannot be put in "
        f"{canonical_unit} {_STATE_A_UNIT}"
    )


@note
def saturation_blanked(channel: str) -> str:
    return f"{channel}: saturated samples became gaps"


@note
def missing_codes_blanked(channel: str) -> str:
    return f"{channel}: zeros or codes for a missing value became gaps"


@note
def lead_derived(lead: str) -> str:
    return f"{lead} was derived from the recorded leads"


@note
def index_derived(channel: str, source: str) -> str:
    return f"{channel} was derived from {source} and body surface area"


@note
def index_needs_body_size(channel: str) -> str:
    return f"{channel} needs height and weight in the manifest"


@error
def too_small_without_unit(channel: str, canonical_unit: str) -> Wording:
    return (
        f"{channel} has no stated unit, and its values are too small for {canonical_unit}",
        "State the unit in the column's name or, if every file has it, in data.units.",
    )


@error
def impossible_size(
    channel: str, size: float, is_span: bool, unit: str, units_key: str, likely_unit: str | None
) -> str:
    """`units_key` is the channel's name in data.units, where one key stands for all EEG leads."""
    verb = "spans" if is_span else "is"
    fault = f"{channel} {verb} about {size:.3g} {unit}, which is impossible"
    remedy = f"state the file's real unit for {units_key} in data.units"
    if likely_unit is not None:
        stated = override("data.units", {units_key: likely_unit})
        remedy += f". If that is {likely_unit}, add {stated}"
    return f"{fault}: {remedy}"


@error
def impossible_size_in_epoch(fault: Message) -> str:
    return f"{fault} (or leave the channel out of data.channels)"
