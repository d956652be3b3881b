"""Tables of the user's own making: delimited text, workbooks and Parquet."""

import re
from bisect import bisect
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from pipeline.errors import InputError
from pipeline.messages import Message
from pipeline.recordings import limits
from pipeline.recordings.blame import BadFile
from pipeline.recordings.channels import names
from pipeline.recordings.channels.catalogue import BEAT_CHANNELS, channel, is_waveform
from pipeline.recordings.channels.units import factor
from pipeline.recordings.export import Export, Request, numbered
from pipeline.recordings.tables import (
    heading_grammar,
    parts,
    row_time_messages,
    row_times,
    signal_header,
    table_messages,
    text,
)
from pipeline.recordings.tables.cells import Table
from pipeline.recordings.tables.parquet import parquet_shape, parquet_table
from pipeline.recordings.tables.sheets import Sheet, is_parquet, open_sheet, sheet_of
from pipeline.recordings.tables.signal_header import is_time_heading
from pipeline.recordings.tables.timed_columns import Track, timed_events
from pipeline.recordings.tables.timing import read_times

_ROWS_OF_A_PHASE = 10  # a cover or a codebook has fewer rows with numbers


def read(path: Path, request: Request) -> Export:
    if is_parquet(text.read_head(path)):
        export, (columns, rows) = Export("table", plain=True), parquet_shape(path)
        labels = [heading_grammar.split_unit(heading)[0] for heading in columns]
        narrowed = request.within_memory(labels, rows * len(columns), export)
        table = parquet_table(path, partial(_is_kept, narrowed))
        limits.check_channels(path, len(table.header))
        return read_table(table, request, export)
    sheet = open_sheet(path, request.options.encoding)
    if len(sheet.head) < 3 and request.options.columns is None:
        sheet = _upright(sheet, request)
    return _with_other_sheets(sheet, _read_sheet(sheet, request), request)


def _read_sheet(sheet: Sheet, request: Request) -> Export:
    export = Export("table", plain=True)
    header, after = signal_header.read_header(sheet, request)
    labels = [heading_grammar.split_unit(heading)[0] for heading in header]
    narrowed = request.within_memory(labels, sheet.path.stat().st_size // 4, export)
    kept = [i for i, heading in enumerate(header) if _is_kept(narrowed, heading)]
    stated_hz = signal_header.stated_rate(sheet, after)
    mentioned_hz = signal_header.stated_rate(sheet, after, any_frequency=len(header) == 1)
    read_table(sheet.samples(header, after, kept or [0]), request, export, mentioned_hz)
    rates = {s.rate for label, s in export.tracks if s.rate and is_waveform(request.name(label))}
    if stated_hz and rates and not any(0.99 < rate / stated_hz < 1.01 for rate in rates):
        export.messages.append(row_time_messages.rate_contradicts_header(stated_hz, max(rates)))
    return export


def _is_kept(request: Request, heading: str) -> bool:
    label, unit = heading_grammar.split_unit(heading)
    timing = is_time_heading(heading, request) or heading_grammar.is_marker(request.name(label))
    # Only their values will tell whether these are channels.
    doubtful = names.squeeze(label) in (
        *names.DOUBTFUL_RATES,
        "lf",
    ) or heading_grammar.mentions_time(label)
    return timing or doubtful or request.needs(label, unit)


def _with_other_sheets(sheet: Sheet, export: Export, request: Request) -> Export:
    """Sheets that share channels and have later or earlier times are phases of the one test."""
    numeric = {
        other: sum(any(cell[:1].isdigit() for cell in cells) for _, cells in other.head)
        for other in sheet.others
    }
    phases, unread = [export], []
    for other in (other for other, rows in numeric.items() if rows >= _ROWS_OF_A_PHASE):
        found = None
        with suppress(InputError):
            found = parts.shifted(_read_sheet(other, request), export)
        if found and parts.end_to_end(sheet.path.name, trial := _in_order([*phases, found])):
            phases = trial
        else:
            unread.append(other.place)
    whole = parts.end_to_end(sheet.path.name, phases) if len(phases) > 1 else export
    assert whole is not None
    if whole.start and (began := _first_time(whole)) < 0:
        zero = replace(whole, start=whole.start + timedelta(seconds=began))
        whole = parts.shifted(whole, zero) or whole
    if sheet.others:
        sheet_count = len(sheet.others) + 1
        if len(phases) > 1:
            whole.messages.append(table_messages.sheets_joined(sheet_count, len(phases)))
        else:
            whole.messages.append(table_messages.one_sheet_read(sheet_count, sheet.place))
    if unread:
        whole.messages.append(table_messages.sheets_unread(unread))
    return whole


def _first_time(export: Export) -> float:
    return min((signal.times[0] for _, signal in export.tracks if len(signal.times)), default=0.0)


def _in_order(exports: list[Export]) -> list[Export]:
    return sorted(exports, key=_first_time)


def read_table(
    table: Table, request: Request, export: Export, stated_hz: float | None = None
) -> Export:
    """Fills `export`. `stated_hz` is a rate that the file mentions, which may be of anything."""
    path, clock = table.path, _time_column(table, request)
    table, markers = parts.without_remarks(table, clock or min(table.columns), export)
    if len(table.header) == 1 and row_times.read_beat_times(table, request, export):
        return export
    headings = {i: heading_grammar.split_unit(table.header[i]) for i in table.columns}
    channels = [i for i, heading in headings.items() if request.recognise(*heading) and i != clock]
    channels = [i for i in channels if not is_time_heading(table.header[i], request)]
    clocks = [] if clock is None else parts.side_by_side(table, clock, channels)
    values: dict[int, np.ndarray] = {}
    for i, (label, unit) in headings.items():
        if i in clocks or not label or is_time_heading(table.header[i], request):
            if i not in clocks and table.first(i):
                export.messages.append(table_messages.column_left_out(i + 1, label))
            continue
        if heading_grammar.is_marker(request.name(label)):
            markers += _markers(table, i)
            continue
        if pa.types.is_duration(table.columns[i].type):
            headings[i], values[i] = (label, "s"), read_times(table, i)[0]
            continue
        try:
            values[i] = table.numbers(i)
        except InputError:
            # A cuff's `120/80` or an oximeter's `97%` is no mistake in a channel.
            if request.recognise(label, unit) and not re.search(r"\d ?(/ ?\d|%)", table.first(i)):
                raise
            export.messages.append(table_messages.text_column_left_out(i + 1))
    export.messages += _unread_cells(table, headings, values, request)
    if not values and not markers and request.skipped:
        return export  # none of its channels was asked for
    if not markers and not any(np.isfinite(column).any() for column in values.values()):
        raise BadFile(table_messages.no_numeric_channel().at(path.name))
    labels = numbered([headings[i][0] for i in values])
    signal_header.refuse_twins(path.name, [headings[i] for i in values], request)
    by_place = {
        i: by_its_values((label, headings[i][1], values[i]), labels, request, export)
        for i, label in zip(values, labels, strict=True)
    }
    tracks = list(by_place.values())
    if clocks:
        times = _timed(table, clocks, by_place, request, export, stated_hz)
    elif (summed := row_times.summed(table, tracks, request, export, stated_hz)) is not None:
        times = summed
    else:
        times = row_times.counted(table, tracks, request, export)
    export.events = timed_events(times, markers)
    if len(export.events) < len(markers):
        export.messages.append(row_time_messages.untimed_markers_left_out())
    return export


def _unread_cells(
    table: Table,
    headings: dict[int, tuple[str, str]],
    values: dict[int, np.ndarray],
    request: Request,
) -> Iterator[Message]:
    """Yields warnings for a channel's cells that hold something, but gave no value."""
    channels = {i: request.name(*heading) for i, heading in headings.items()}
    has_pressure = any(channels[i] in ("SYS", "MAP", "BP") for i in values)
    for i, (label, unit) in headings.items():
        if i in values:
            may_have_formulas = channel(channels[i]) and np.isnan(values[i]).any()
            if may_have_formulas and table.holds(i, text.NO_STORED_VALUE):
                yield table_messages.formulas_became_gaps(label)
        elif not has_pressure and (channel(channels[i]) or factor(unit, "mmHg")):
            cell = table.first(i)
            if re.fullmatch(r"\d{2,3} ?/ ?\d{2,3}", cell):
                yield table_messages.two_pressures_in_a_cell(label, cell)


def _markers(table: Table, column: int) -> list[tuple[int, str]]:
    """A phase's name in row after row marks only the first of them."""
    cells = dict(table.filled(column))
    keys = {row: text.simplified(cell) for row, cell in cells.items()}
    starts = [(row, cell) for row, cell in cells.items() if keys.get(row - 1) != keys[row]]
    return [(row, cell) for row, cell in starts if text.number(cell) != 0]


def _timed(
    table: Table,
    clocks: list[int],
    tracks: dict[int, Track],
    request: Request,
    export: Export,
    stated_hz: float | None,
) -> np.ndarray:
    """Each channel by the nearest time column to its left. Returns the first one's times."""

    def timed_by(clock: int) -> list[Track]:
        return [t for i, t in tracks.items() if clocks[max(bisect(clocks, i) - 1, 0)] == clock]

    times = row_times.timed(table, clocks[0], timed_by(clocks[0]), request, export, stated_hz)
    for clock in clocks[1:]:
        row_times.timed(table, clock, timed_by(clock), request, own := Export(""))
        if not (moved := parts.shifted(own, export)):
            raise BadFile(row_time_messages.time_columns_of_two_kinds().at(table.path.name))
        export.tracks += moved.tracks
        export.messages += [*own.messages, row_time_messages.further_time_column(clock + 1)]
    return times


def _upright(sheet: Sheet, request: Request) -> Sheet:
    """A list of numbers on one line, perhaps after its name, as a column."""
    if sheet.delimiter is None:
        return sheet
    content = text.read_text(sheet.path, request.options.encoding)
    match = re.fullmatch(
        r"\s*+(?:([^\W\d][^\d,;\t\r\n]*+)[,;\s]*+)?\[?([\d.,;\s]++)\]?\s*", content
    )
    if not match or len(match[2].strip().splitlines()) != 1:
        return sheet
    line = match[2].strip()
    # A comma is a decimal mark only where something else separates the numbers.
    apart = r"[;\s]+" if re.search(r";|\d\s+\d", line) else r",\s*"
    cells = list(filter(None, re.split(apart, line)))
    limits.check_slow_table(sheet.path, len(cells))
    if len(cells) < 10:
        return sheet
    named = [match[1].strip(" :=[")] if match[1] else []
    return sheet_of(sheet.path, [(i, [cell]) for i, cell in enumerate(named + cells, 1)])


def _time_column(table: Table, request: Request) -> int | None:
    header = [heading if i in table.columns else "" for i, heading in enumerate(table.header)]
    named = signal_header.time_column(header, table.first, request)
    typed = (i for i, cells in table.columns.items() if pa.types.is_timestamp(cells.type))
    return next(typed, None) if named is None else named


def by_its_values(track: Track, labels: list[str], request: Request, export: Export) -> Track:
    """A column whose name has two meanings, under the one that its first values allow."""
    label, unit, values = track
    name, others = request.name(label), [request.name(each) for each in labels if each != label]
    if unit or request.unit(label, name) or not (values > 0).any():
        return track
    usual = float(np.median(values[values > 0][:60]))
    if name == "SI" and usual < 100 and {"SV", "CI", "CO"} & set(others):
        return label, "ml/m2", values  # the stroke index, and not the stiffness index
    if name == "IBI" and 5 < usual < BEAT_CHANNELS["IBI"].low:
        export.messages.append(table_messages.implausible_as_interval(label))
        return f"{label} (no plausible interval)", unit, values
    is_power = "lf" in map(names.squeeze, labels)
    if names.squeeze(label) in names.DOUBTFUL_RATES and 35 < usual < 180 and not is_power:
        first = values[values > 0][:300]
        return (label, "bpm", values) if np.percentile(first, 10) > 0.6 * usual else track
    return track
