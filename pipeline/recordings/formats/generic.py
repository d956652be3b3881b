"""Tables of the user's own making: delimited text, xlsx and Parquet."""

import re
from pathlib import Path

import numpy as np
import pyarrow as pa

from pipeline.errors import InputError
from pipeline.recordings import limits
from pipeline.recordings.blame import BadFile
from pipeline.recordings.channels import names
from pipeline.recordings.channels.catalogue import BEAT_CHANNELS
from pipeline.recordings.export import Export, Request, numbered
from pipeline.recordings.tables import headers, row_times, text
from pipeline.recordings.tables.cells import Table
from pipeline.recordings.tables.headers import is_time_heading
from pipeline.recordings.tables.parquet import parquet_shape, parquet_table
from pipeline.recordings.tables.sheets import Sheet, is_parquet, open_sheet, sheet_of
from pipeline.recordings.tables.timed_columns import Track, timed_events


def read(path: Path, request: Request) -> Export:
    export = Export("table", plain=True)
    table = _table(path, request, export)
    clock = _time_column(table, request)
    values: dict[int, np.ndarray] = {}
    markers = []
    for i in table.columns:
        label, unit = names.split_unit(table.header[i])
        if i == clock or not label or is_time_heading(table.header[i], request):
            continue
        if names.is_marker(label):
            markers += [(row, cell) for row, cell in table.filled(i) if text.number(cell) != 0]
            continue
        try:
            values[i] = table.numbers(i)
        except InputError:
            # A cuff's `120/80` or an oximeter's `97%` is no mistake in a channel.
            if request.recognise(label, unit) and not re.search(r"\d ?(/ ?\d|%)", table.first(i)):
                raise
            export.notes.append(f"column {i + 1} holds text and was left out")
    if not values and not markers and request.skipped:
        return export  # none of its channels was asked for
    if not markers and not any(np.isfinite(column).any() for column in values.values()):
        raise BadFile(
            path.name,
            "no channel with numbers in it was found",
            "Check the file, or say which channels its columns are with data.rename or "
            "data.columns",
        )
    headings = [names.split_unit(table.header[i]) for i in values]
    labels = numbered([label for label, _ in headings])
    headers.refuse_twins(path.name, headings, request)
    tracks = [
        (label, unit, column)
        for label, (_, unit), column in zip(labels, headings, values.values(), strict=True)
    ]
    tracks = [by_its_values(track, labels, request, export) for track in tracks]
    if clock is not None:
        times = row_times.timed(table, clock, tracks, request, export)
    elif (summed := row_times.summed(table, tracks, request, export)) is not None:
        times = summed
    else:
        times = row_times.counted(table, tracks, request, export)
    export.events = timed_events(times, markers)
    return export


def _table(path: Path, request: Request, export: Export) -> Table:
    def keep(heading: str) -> bool:
        label, unit = names.split_unit(heading)
        timing = is_time_heading(heading, request) or names.is_marker(label)
        # Only their values will tell whether these are channels.
        doubtful = names.squeeze(label) in (*names.DOUBTFUL_RATES, "lf")
        return timing or doubtful or request.needs(label, unit)

    if is_parquet(text.read_head(path)):
        columns, rows = parquet_shape(path)
        labels = [names.split_unit(heading)[0] for heading in columns]
        request = request.within_memory(labels, rows * len(columns), export)
        table = parquet_table(path, keep)
        limits.check_channels(path, len(table.header))
        return table
    sheet = open_sheet(path, request.options.encoding)
    if len(sheet.head) < 3 and request.options.columns is None:
        sheet = _upright(sheet, request)
    export.notes += [sheet.note] if sheet.note else []
    header, after = headers.find_header(sheet, request)
    labels = [names.split_unit(heading)[0] for heading in header]
    request = request.within_memory(labels, path.stat().st_size // 4, export)
    return sheet.samples(header, after, [i for i, h in enumerate(header) if keep(h)] or [0])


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
    named = headers.time_column(header, table.first, request)
    typed = (i for i, cells in table.columns.items() if pa.types.is_timestamp(cells.type))
    return next(typed, None) if named is None else named


def by_its_values(track: Track, labels: list[str], request: Request, export: Export) -> Track:
    """A column whose name has two meanings, under the one that its first values allow."""
    label, unit, values = track
    if unit or request.unit(label, request.name(label)) or not (values > 0).any():
        return track
    usual = float(np.median(values[values > 0][:60]))
    if request.name(label) == "IBI" and 5 < usual < BEAT_CHANNELS["IBI"].low:
        export.notes.append(
            f"{label} is no plausible interval between beats here, and is not used as IBI: "
            "if it is a pressure (Riva-Rocci), say which with data.rename"
        )
        return f"{label} (no plausible interval)", unit, values
    is_power = "lf" in map(names.squeeze, labels)
    if names.squeeze(label) in names.DOUBTFUL_RATES and 35 < usual < 180 and not is_power:
        first = values[values > 0][:300]
        return (label, "bpm", values) if np.percentile(first, 10) > 0.6 * usual else track
    return track
