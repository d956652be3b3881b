"""The header of a table of signals, and what its headings say about time."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pipeline.errors import InputError
from pipeline.recordings.blame import BadFile
from pipeline.recordings.channels import names, units
from pipeline.recordings.export import Request
from pipeline.recordings.tables import (
    heading_grammar,
    row_time_messages,
    table_messages,
    text,
    words,
)
from pipeline.recordings.tables.headers import find_header, join_rows
from pipeline.recordings.tables.sheets import Sheet, trimmed
from pipeline.recordings.tables.time_parser import parse_colon_time

UNNAMED = "values"  # the heading given to a lone column that has none
_SURELY_SAMPLES = 5  # rows of numbers on end, below which no header is looked for
_RULE = re.compile("[-=_ ]*(-{7}|==)[-=_ ]*")  # a line drawn under the headings
_RATE = re.compile(r"(?i)(?:sampl\w*[ _]?(?:rate|freq)|\bfs\b)[^\d\n]{0,20}(\d+(?:[.,]\d+)?) ?\w*")
_ANY_HERTZ = re.compile(r"(?i)(\d+(?:[.,]\d+)?) ?k?(?:hz|sps)\b")  # perhaps only a filter's


def is_time_heading(heading: str, request: Request) -> bool:
    return heading_grammar.is_time(request.name(heading_grammar.split_unit(heading)[0]))


def _is_value(cell: str) -> bool:
    return text.number(cell) is not None or parse_colon_time(cell) is not None


def _words(cells: list[str]) -> list[str]:
    return [cell for cell in cells if not text.is_blank(cell) and not _is_value(cell)]


def _is_sample(cells: list[str]) -> bool:
    """Whether a row has more values than words, or no words at all."""
    word_count = len(_words(cells))
    return word_count == 0 or sum(map(_is_value, cells)) > word_count


def _first_sample(rows: list[list[str]]) -> tuple[int | None, int]:
    """Returns where the samples begin, and how many rows were looked at to tell.

    They begin with the first long run of rows of numbers, or else with the last short one.
    """
    first, run = None, 0
    for place, cells in enumerate(rows):
        run = run + 1 if _is_sample(cells) else 0
        if run == 1:
            first = place
        if run == _SURELY_SAMPLES:
            return first, place + 1
    return first, len(rows)


@dataclass(frozen=True)
class SignalVocabulary:
    """The headings of time and of the channels, with those that the user has renamed."""

    request: Request

    def is_channel(self, cell: str) -> bool:
        return bool(self.request.recognise(*heading_grammar.split_unit(cell)))

    def is_known(self, cell: str) -> bool:
        return is_time_heading(cell, self.request) or self.is_channel(cell)

    def count_known(self, cells: list[str]) -> int:
        return sum(map(self.is_known, _words(cells)))

    def candidates(self, rows: list[list[str]]) -> Sequence[int]:
        """From the samples upwards, since the lines above a table may list its channels too."""
        _, end = _first_sample(rows)
        return [place for place in reversed(range(end)) if self._may_be_header(rows[place])]

    def with_row_above(self, above: list[str], headings: list[str]) -> list[str] | None:
        return self._if_better(above, headings, than=headings)

    def with_row_below(self, headings: list[str], below: list[str]) -> list[str] | None:
        return self._if_better(headings, below, than=headings)

    def _may_be_header(self, cells: list[str]) -> bool:
        # One known word beside a value is a field, as in `HR,72`.
        fewest_known = 2 if any(map(_is_value, cells)) else 1
        return not _is_sample(cells) and self.count_known(cells) >= fewest_known

    def _if_better(self, upper: list[str], lower: list[str], than: list[str]) -> list[str] | None:
        """Returns the two rows joined, if that gives more known headings."""
        if any(map(_is_value, [*upper, *lower])):
            return None
        joined = join_rows(upper, lower, self._join)
        return joined if self.count_known(joined) > self.count_known(than) else None

    def _join(self, above: str, below: str) -> str:
        if _is_unit(bare := _unbracketed(below)):
            return f"{above} ({bare})"
        # `Mean` under `Blood pressure`, or `Systolic` under `Pressure (mmHg)`.
        label, unit = heading_grammar.split_unit(above)
        name = f"{label} {below}" if self.is_known(f"{label} {below}") else below
        inherits_unit = _is_unit(unit) and self.is_known(name) and name[-1] not in ")]"
        return f"{name} ({unit})" if inherits_unit else name


def read_header(sheet: Sheet, request: Request) -> tuple[list[str], int]:
    """Returns the column names, and the line below which the data begin."""
    header = find_header(sheet.head, SignalVocabulary(request))
    if header is None:
        return _unknown_header(sheet, request)
    headings, last_line = header.headings, sheet.head[header.last_row][0]
    # A row of units and a rule may follow, in either order.
    for line, cells in sheet.head[header.last_row + 1 : header.last_row + 3]:
        cells = [text.tidy(cell) for cell in cells]
        if _RULE.fullmatch(" ".join(cells)):
            last_line = line
        elif with_units := with_unit_row(headings, cells):
            headings, last_line = with_units, line
        else:
            break
    return headings, last_line


def _unbracketed(cell: str) -> str:
    """Returns the `l/(min*m2)` of `[l/(min*m2)]`."""
    return re.sub(r"^\((.*)\)$|^\[(.*)\]$", r"\1\2", cell.strip("'"))


def _is_unit(word: str) -> bool:
    return bool(word and (units.is_unit(word) or _seconds(word)))


def with_unit_row(header: list[str], below: list[str]) -> list[str] | None:
    """The header with the units in the row below it; None if that is no row of units."""
    below = [_unbracketed(cell) for cell in below]
    if any(map(_is_value, below)) or not any(map(_is_unit, below)):
        return None
    below += [""] * len(header)
    return [f"{h} ({u})" if u else h for h, u in zip(header, below, strict=False)]


def _unknown_header(sheet: Sheet, request: Request) -> tuple[list[str], int]:
    """Like `read_header`, for a table in which no column has a name that tiltcast knows."""
    rows = [(line, [text.tidy(cell) for cell in cells]) for line, cells in sheet.head]
    first, _ = _first_sample([cells for _, cells in rows])
    if first is None:
        raise BadFile(table_messages.no_table_of_numbers().at(sheet.path.name))
    width = max(len(trimmed(cells)) for _, cells in rows[first:])
    if first and len(rows[first - 1][1]) == width and any(map(_is_value, rows[first - 1][1])):
        first -= 1  # a first sample with a mistake in it, which must not pass for a title
    above = rows[first - 1] if first else (0, [])
    columns = request.options.columns
    if columns is None:
        if 0 < width <= len(trimmed(above[1])) <= max(len(cells) for _, cells in rows[first:]):
            return above[1], above[0]
        if width == 1:
            return [UNNAMED], rows[first][0] - 1
        raise unnamed(sheet.path.name, width)
    if len(columns) != width:
        raise InputError(
            table_messages.columns_miscounted(width, len(columns)).at(
                f"{sheet.path.name}, line {rows[first][0]}"
            )
        )
    return list(columns), rows[first][0] - 1 if first else 0


def unnamed(source: str, width: int) -> InputError:
    return BadFile(table_messages.columns_unnamed(width).at(source))


def stated_rate(sheet: Sheet, after: int, any_frequency: bool = False) -> float | None:
    """In Hz, if the lines above the samples give one, and do not say that these are intervals.

    With `any_frequency`, they need not call it the sampling rate.
    """
    above = "\n".join(" ".join(cells) for line, cells in sheet.head if line <= after)
    match = _RATE.search(above) or (_ANY_HERTZ.search(above) if any_frequency else None)
    if not match or re.search(r"(?i)\b(r-?ri?|nn|ibi|intervals)\b", above):
        return None
    return (text.number(match[1]) or 0) * (1000 if "khz" in match[0].lower() else 1) or None


def refuse_twins(source: str, headings: list[tuple[str, str]], request: Request) -> None:
    seen = set()
    for label, unit in headings:
        if request.name(label, unit) in request.options.opted_in:
            continue  # as the left and the right rSO2 are; the second becomes rSO2_2
        if (text.simplified(label), unit) in seen and request.recognise(label, unit):
            raise InputError(table_messages.columns_share_name(label).at(source))
        seen.add((text.simplified(label), unit))


def time_column(header: list[str], first: Callable[[int], str], request: Request) -> int | None:
    """`first` gives a column's first cell."""
    found = [i for i, heading in enumerate(header) if is_time_heading(heading, request)]
    # A date beside the time of day adds nothing.
    found = [i for i in found if names.squeeze(header[i]) != "date" or ":" in first(i)]
    # A workbook's dates show as midnight, and `T` may be a temperature.
    found.sort(key=lambda i: (first(i).endswith(" 00:00:00"), names.squeeze(header[i]) == "t"))
    return next(iter(found), None)


def time_scale(heading: str, request: Request, first: float = 0.0) -> float | None:
    """Seconds in the time column's unit; None if neither it nor the `first` value gives one."""
    label, unit = heading_grammar.split_unit(heading)
    if stated := request.unit(label, "time"):
        if scale := _seconds(stated):
            return scale
        raise InputError(row_time_messages.stated_time_unit_unknown(stated))
    if not unit or re.fullmatch(r"(?i)utc|unix|[hms:.,]+:[hms:.,0f]+", unit):
        # No other time is as large as Unix time in milliseconds.
        return 0.001 if 1e11 < first < 1e13 else _seconds(label)
    scales = {_seconds(word) for word in [unit, *unit.replace(",", " ").split()]} - {None}
    if len(scales) != 1 or re.search(r"\d", unit):
        raise InputError(row_time_messages.heading_time_unit_unknown(heading))
    return scales.pop()


def _seconds(unit: str) -> float | None:
    named = words.unit(unit) if unit.rstrip(".").isalpha() else None
    return units.factor(unit, "s") or words.SECONDS.get(named or "")
