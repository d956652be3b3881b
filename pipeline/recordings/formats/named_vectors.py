"""A lab's own MATLAB file of named vectors, and Biopac's, whose matrix has named columns.

A struct's vectors of one length are the columns of a table, and are read as one. What a struct does
not say about them itself, such as their rate, may come from a struct around it, but never from one
that has other signals to describe.
"""

import math
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline.errors import InputError
from pipeline.messages import Message, Severity
from pipeline.recordings.blame import BadFile, NotARecording
from pipeline.recordings.channels import names
from pipeline.recordings.channels.catalogue import is_waveform
from pipeline.recordings.channels.units import factor
from pipeline.recordings.export import Export, Request, numbered
from pipeline.recordings.formats import matlab_messages
from pipeline.recordings.formats.biopac import known_as
from pipeline.recordings.formats.generic import read_table
from pipeline.recordings.formats.matlab_variables import (
    LABELS,
    RATE,
    Column,
    Contents,
    Struct,
    Variable,
    flattened,
    is_object,
    is_within,
    names_a_channel,
    strings,
    time_column,
    time_or,
)
from pipeline.recordings.tables import heading_grammar, intervals
from pipeline.recordings.tables.cells import Table
from pipeline.recordings.tables.signal_header import is_time_heading

_FASTEST_RESAMPLING_HZ = 10  # of beats, unless their values show that it was faster


def read(path: Path, variables: dict[str, Any], request: Request) -> Export:
    """`variables` has a dict for a struct, and None for an object."""
    every_variable = list(flattened(variables))
    contents = Contents([variable for variable in every_variable if variable.value.size], request)
    is_biopac = any(names.squeeze(scalar.name) == "isi" for scalar in contents.scalars)
    export = Export("Biopac" if is_biopac else "MATLAB", plain=True)
    if objects := [variable.full_name for variable in every_variable if is_object(variable.value)]:
        if not contents.arrays:
            raise NotARecording(matlab_messages.only_matlab_objects(objects).at(path.name))
        export.messages.append(matlab_messages.matlab_objects_left_out(objects))

    untimed: list[tuple[list[str], Message]] = []  # the channels, and why
    tables = _tables(contents, request, export)
    every_column = [column for _, table in tables for column in table]
    for struct, table in tables:
        lone_rates = [
            rate
            for rate in contents.nearest(contents.lone_rates, struct)
            if _lone_rate_fits(rate, table, every_column, contents, request)
        ]
        for columns, timing in _by_timing(struct, table, lone_rates, contents, request):
            if isinstance(timing, Message):
                fault: Message | None = timing
            else:
                fault = _add_table(path, columns, timing, request, export)
            if fault is None:
                continue
            if channels := _channels(columns, request):
                untimed.append((channels, fault))
            export.messages.append(matlab_messages.vectors_left_out([c.heading for c in columns]))
    if not any(request.recognise(label, signal.unit) for label, signal in export.tracks):
        if untimed:
            raise NotARecording(matlab_messages.no_vector_timed(*untimed[0]).at(path.name))
        raise NotARecording(matlab_messages.no_vector_known(contents.names[:12]).at(path.name))
    export.messages += [matlab_messages.vectors_untimed(*fault) for fault in untimed]
    for label, count in Counter(label for label, _ in export.tracks).items():
        if count > 1 and request.recognise(label):
            export.messages.append(matlab_messages.vector_name_repeats(label))
    labels = numbered([label for label, _ in export.tracks])
    export.tracks = [(label, s) for label, (_, s) in zip(labels, export.tracks, strict=True)]
    return export


def _add_table(
    path: Path, columns: list[Column], rate: float | None, request: Request, export: Export
) -> Message | None:
    """Returns why the columns could not be added to the export, if so."""
    header = [column.heading for column in columns]
    cells = {i: pa.chunked_array([column.values.astype(float)]) for i, column in enumerate(columns)}
    at_rate = replace(request, options=replace(request.options, rate=rate or request.options.rate))
    try:
        part = read_table(Table(path, header, cells, lambda row: row + 1), at_rate, Export(""))
    except BadFile as error:
        return error.message.reworded(error.message.text)  # its remedy is meant for a table
    except InputError as error:
        return error.message
    export.tracks += part.tracks
    # A table's warnings advise on its columns, which a MATLAB file does not have.
    export.messages += [m for m in part.messages if m.severity is Severity.NOTE]
    export.start = export.start or part.start
    return None


def _tables(
    contents: Contents, request: Request, export: Export
) -> list[tuple[Struct, list[Column]]]:
    """Returns each struct's columns of one length, the longest first."""
    tables: dict[tuple[Struct, int], list[Column]] = {}
    for array in contents.arrays:
        for column in _columns(array, contents, request, export):
            tables.setdefault((_home(array, contents), len(column.values)), []).append(column)
    longest_first = sorted(tables.items(), key=lambda table: -table[0][1])
    return [
        (struct, columns)
        for (struct, length), columns in longest_first
        if not _only_times_others(columns, length, contents)
    ]


def _home(array: Variable, contents: Contents) -> Struct:
    """`sbp.data` with no times or rate of its own is just the vector `sbp` of the struct above."""
    if not names_a_channel(array.struct):
        return array.struct
    timing = [*contents.times, *contents.lone_rates, *_rates_of(array.name, contents)]
    times_itself = any(is_within(variable.struct, array.struct) for variable in timing)
    return array.struct if times_itself else array.struct[:-1]


def _only_times_others(columns: list[Column], length: int, contents: Contents) -> bool:
    """Whether these are just times, for the vectors of other structs."""
    if any(column.variable not in contents.times for column in columns):
        return False
    scope = contents.scope(columns[0].variable)
    return any(s.length == length and is_within(s.struct, scope) for s in contents.signals)


def _columns(array: Variable, contents: Contents, request: Request, export: Export) -> list[Column]:
    value = array.value
    if array in contents.times:
        return [time_column(array)]
    labels = contents.names_for(array, LABELS)
    if value.ndim == 1 and (request.recognise(array.name) or not labels):
        unit = _unit_of_vector(array, contents)
        return [Column(array, f"{array.name} ({unit})" if unit else array.name, value)]
    labels = labels or list(request.options.columns or ())
    if value.ndim > 2 or len(labels) != array.width:
        export.messages.append(matlab_messages.unnamed_matrix_left_out(array.name))
        return []
    units = contents.names_for(array, ["units"]) or [""] * array.width
    rows = np.atleast_2d(value if value.shape[0] < value.shape[-1] else value.T)
    columns = []
    for title, stated_unit, values in zip(labels, units, rows, strict=True):
        label, unit = known_as(title, stated_unit, request)
        heading = f"{label} ({unit})" if unit else label
        columns.append(Column(array, time_or(heading, values), values))
    return columns


def _unit_of_vector(vector: Variable, contents: Contents) -> str:
    """Returns the unit that a struct states for its only signal."""
    beside = [signal for signal in contents.signals if signal.struct == vector.struct]
    if not vector.struct or beside != [vector] or heading_grammar.split_unit(vector.name)[1]:
        return ""
    stated = [
        strings(text)[0]
        for text in contents.texts
        if text.struct == vector.struct
        and text.field.lower() in ("unit", "units")
        and text.value.size == 1
    ]
    has_times = any(times.struct == vector.struct for times in contents.times)
    if len(stated) != 1 or (has_times and factor(stated[0], "s")):
        return ""  # a unit of time may be that of the times
    return stated[0]


def _by_timing(
    struct: Struct,
    columns: list[Column],
    lone_rates: list[Variable],
    contents: Contents,
    request: Request,
) -> list[tuple[list[Column], float | Message | None]]:
    """Returns the columns in groups, each with its rate, if it needs one, or why none is known."""
    if any(is_time_heading(column.heading, request) for column in columns):
        return [(columns, None)]
    rates = _fitting_rates(columns, lone_rates, contents)
    as_long = [times for times in contents.times if times.length == len(columns[0].values)]
    # Times from another struct give way to a rate that is stated closer to the columns.
    times = contents.nearest(as_long, struct)
    rate_depths = [len(contents.scope(rate)) for fitting in rates for rate in fitting]
    if times and len(contents.scope(times[0])) >= max(rate_depths, default=0):
        if all(np.array_equal(other.value, times[0].value) for other in times[1:]):
            return [([time_column(times[0]), *columns], None)]
        return [(columns, matlab_messages.several_times_fit([t.full_name for t in times]))]

    groups: dict[float | Message | None, list[Column]] = {}
    for column, fitting in zip(columns, rates, strict=True):
        groups.setdefault(_the_rate(column, fitting), []).append(column)
    return [(group, timing) for timing, group in groups.items()]


def _the_rate(column: Column, fitting: list[Variable]) -> float | Message | None:
    rates_hz = [float(rate.value) for rate in fitting]
    # An interval may be rounded, as 3.333 ms is for 300 Hz.
    if all(math.isclose(rate, rates_hz[0], rel_tol=1e-3) for rate in rates_hz):
        return next(iter(rates_hz), None)
    variable = f"fs_{names.squeeze(column.label)}"
    return matlab_messages.several_rates_fit(sorted(set(rates_hz)), variable)


def _fitting_rates(
    columns: list[Column], lone_rates: list[Variable], contents: Contents
) -> list[list[Variable]]:
    """Returns for each column the variables that may hold its rate."""
    lone_depth = max((len(contents.scope(rate)) for rate in lone_rates), default=0)
    by_name = []
    for column in columns:
        nearest = contents.nearest(_rates_of(column.label, contents), column.variable.struct)
        by_name.append([rate for rate in nearest if len(contents.scope(rate)) >= lone_depth])
    # Without a rate in its own name, a column may share that of one as long.
    shared = [rate for rates in by_name for rate in rates] + lone_rates
    return [rates or shared for rates in by_name]


def _lone_rate_fits(
    rate: Variable,
    columns: list[Column],
    every_column: list[Column],
    contents: Contents,
    request: Request,
) -> bool:
    """A struct's one rate is its longest waveform's, or else that of its only table."""
    scope = contents.scope(rate)
    lengths = {len(c.values) for c in every_column if is_within(c.variable.struct, scope)}
    if any(map(is_waveform, _channels(columns, request))):
        return len(columns[0].values) == max(lengths, default=0)
    # Beside a row a beat, a fast rate is that of the waveform in which the beats were found.
    has_a_row_a_beat = any(
        request.name(column.label) == "IBI"
        and not intervals.is_sampled(column.values.astype(float))
        for column in columns
    )
    if has_a_row_a_beat and rate.value > _FASTEST_RESAMPLING_HZ:
        return False
    return len(lengths) == 1


def _rates_of(label: str, contents: Contents) -> list[Variable]:
    """Returns the variables such as `fs_ecg` and `ecg.fs`, for the label `ecg`."""
    key = names.squeeze(label)
    pattern = re.compile(f"(?:{RATE}){key}|{key}(?:{RATE})")
    return [
        rate
        for rate in contents.rates
        if any(pattern.fullmatch(names.squeeze(name)) for name in (rate.name, rate.field))
    ]


def _channels(columns: list[Column], request: Request) -> list[str]:
    matches = (request.recognise(*heading_grammar.split_unit(c.heading)) for c in columns)
    return [match[0] for match in matches if match]
