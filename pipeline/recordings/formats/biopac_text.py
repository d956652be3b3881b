"""AcqKnowledge's text export: the interval, each channel's title and unit, then the samples."""

import re
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from pipeline.errors import InputError
from pipeline.recordings import damage_messages
from pipeline.recordings.blame import bad_field
from pipeline.recordings.blocks import joined
from pipeline.recordings.channels.units import factor
from pipeline.recordings.export import Export, Request, numbered
from pipeline.recordings.formats import device_messages
from pipeline.recordings.formats.biopac import known_as
from pipeline.recordings.tables import text
from pipeline.recordings.tables.cells import Table
from pipeline.recordings.tables.dialect import find_delimiter, split_line
from pipeline.recordings.tables.sheets import open_sheet

_PER = r"(?: ?/ ?| per )"
_OPENING = re.compile(
    r"(?:.*\n){0,4}? *(?P<number>[.,]?\d[\d.,eE+-]*?) *"
    rf"(?i:(?P<interval_unit>[^\W\d]+){_PER}sample"
    rf"|(?P<prefix>k?)(?:Hz|samples?{_PER}(?P<rate_unit>[^\W\d]+)))[\t ,;]*\n"
    r"(?:.*\n)?? *(?P<channels>\d+) channels?.*\n"
)
_CELL = re.compile(r"[^\s;,]+")  # in the lines of names and of counts, whatever separates them
_SEVERAL_VALUES = r"\d[\s;|]+[-+.]?\d|,.*[,.]|\..*,"  # in one cell, which may have a decimal comma


def recognises(path: Path, head: bytes) -> bool:
    return bool(_OPENING.match(_with_line_feeds(text.opening_text(head))))


def read(path: Path, request: Request) -> Export:
    content = _with_line_feeds(text.decode(text.read_head(path), request.options.encoding))
    if not (opening := _OPENING.match(content)):
        raise bad_field(path, "msec/sample")
    interval = _interval_s(opening)
    if not 0 < interval < np.inf:
        raise bad_field(path, "msec/sample")
    count = int(opening["channels"])
    lines = content.split("\n")
    first = opening[0].count("\n")
    after = first + 2 * count + 1  # the line of column names, counted from 1
    heading, counts, row = [*lines[after - 1 : after + 2], "", "", ""][:3]
    columns = _CELL.findall(heading)
    lead = len(columns) - count  # the time column, which is optional
    if lead not in (0, 1) or not re.fullmatch(r"CH\d+", "".join(columns[-1:])):
        raise InputError(
            device_messages.biopac_column_names_missing(count).at(f"{path.name}, line {after}")
        )
    stated = _CELL.findall(counts.replace("samples", ""))
    # The next line gives each channel's number of samples, and no time.
    has_counts = all(re.fullmatch(r"[1-9]\d*", n) for n in stated) and 0 < len(stated) <= count
    first_row = row if has_counts else counts
    delimiter = find_delimiter([heading])
    if len(split_line(first_row, delimiter)) < len(columns):
        delimiter = find_delimiter([first_row])  # the samples need not be separated as the names
    sheet = open_sheet(path, request.options.encoding, delimiter)
    table = sheet.samples(columns, after + has_counts)
    _check_separators(table)
    if has_counts and len(stated) < count:
        raise bad_field(path, "number of samples")
    rows, rate = len(table.columns[0]), round(1 / interval, 9)
    if rows < (max(map(int, stated)) if has_counts else 1):
        raise InputError(damage_messages.truncated_after_samples(rows).at(path.name))

    export = Export("Biopac", may_saturate=True)
    described = [line.strip('\t,;" ') for line in lines[first : after - 1]]
    named = [known_as(*pair, request) for pair in zip(described[::2], described[1::2], strict=True)]
    for i, label in enumerate(numbered([label for label, _ in named])):
        if request.needs(label, named[i][1]):
            values = table.numbers(lead + i)
            step = round(rows / int(stated[i])) if has_counts else 1
            held = np.flatnonzero(~np.isnan(values))
            if step > 1 and len(held) < rows and (held % step).any():
                export.messages.append(device_messages.biopac_channel_at_other_rate(label))
                continue
            step = step if len(held) < rows else 1  # a slower channel may repeat its values
            signal = joined(path.name, [(0.0, values[::step])], named[i][1], rate / step)
            export.tracks.append((label, signal))
    return export


def _interval_s(opening: re.Match[str]) -> float:
    """Returns the seconds between two samples, or 0 if the header's words cannot be read."""
    number = text.number(opening["number"]) or 0
    unit = (opening["interval_unit"] or opening["rate_unit"] or "s").lower()
    unit_s = factor(unit.replace("milli", "m").replace("micro", "u").replace("second", "s"), "s")
    if not number or not unit_s:
        return 0
    if opening["interval_unit"]:
        return number * unit_s
    samples = number * 1000 if opening["prefix"] else number
    return unit_s / samples


def _check_separators(table: Table) -> None:
    """A row with another separator ends early, and would pass for a slower channel's gap."""
    columns = list(table.columns.values())
    is_whole = columns[-1].is_valid()
    if pc.all(is_whole, min_count=0).as_py():
        return
    has_decimal_commas = any(
        pc.any(pc.match_substring(cells.filter(is_whole), ",")).as_py() for cells in columns
    )
    pattern = _SEVERAL_VALUES if has_decimal_commas else f"{_SEVERAL_VALUES}|,"
    is_unsplit = np.zeros(len(is_whole), bool)
    for cells in columns:
        is_unsplit |= pc.match_substring_regex(cells, pattern).fill_null(False).to_numpy()
    is_unsplit &= ~is_whole.to_numpy()
    if is_unsplit.any():
        place = table.where(int(is_unsplit.argmax()))
        raise InputError(device_messages.biopac_separator_changes().at(place))


def _with_line_feeds(content: str) -> str:
    return re.sub("\r\n?", "\n", content)
