"""The cells of a manifest that stand where a time would: it did not happen, or it is not known."""

import re
from collections import Counter
from collections.abc import Callable

from pipeline.cohort import manifest_messages, time_messages
from pipeline.cohort.labels import polarity
from pipeline.cohort.rows import Rows
from pipeline.recordings.tables import text, words
from pipeline.recordings.tables.time_parser import parse_time
from pipeline.recordings.tables.time_values import Marker

_ZERO = re.compile(r"0[0:.,]*")
_LOWER_BOUND = re.compile(r"(>=?|≥) ?\d")
_NUMERIC_CODE = re.compile(r"(-1|-9+|9{2,})([.,][09]+)?")


def blank_what_is_no_time(rows: Rows, name: str) -> None:
    """For the field `name`, which is not the tilt. Only the label can say that nobody fainted."""
    cells, signs = rows.cells(name), [polarity(label) for label in rows.cells("label")]
    no_faint = {row for row, sign in enumerate(signs) if name == "syncope" and sign < 0}
    fainted = {row for row, sign in enumerate(signs) if name == "syncope" and sign > 0}

    def holding(is_so: Callable[[str], object]) -> set[int]:
        return {row for row, cell in enumerate(cells) if is_so(cell)}

    def lines(some: set[int]) -> list[int]:
        return rows.lines(sorted(some))

    never = holding(_LOWER_BOUND.match)
    if never:
        rows.messages.append(time_messages.lower_bound_means_never(name, cells[min(never)]))
    unknown = holding(lambda cell: cell == "?" or words.says(cell, "unknown"))
    for code in _numeric_codes(cells, no_faint):
        coded = holding(code.__eq__)
        unknown |= coded & fainted
        if coded - fainted:
            never |= coded - fainted
            rows.messages.append(time_messages.code_means_never(name, code, lines(coded - fainted)))
    if name != "ntg":
        # Counted from the tilt, 0 may be true of somebody who fainted.
        has_origin = rows.columns[name].heading.origin is not None
        zeros = {row for row in holding(_ZERO.fullmatch) if not has_origin or signs[row] < 0}
        unknown |= zeros & fainted
        if zeros - fainted:
            never |= zeros - fainted
            rows.messages.append(time_messages.zero_means_never(name, lines(zeros - fainted)))

    not_found = holding(lambda cell: text.is_error(cell) and cell.lower() not in text.ERRORS)
    for row in sorted(not_found - no_faint):
        rows.cell_problem(name, manifest_messages.failed_formula_in_field(cells[row]), row)
    placeholders = (unknown | not_found | _words_among_times(cells)) & no_faint
    if placeholders:
        example = cells[min(placeholders)]
        rows.messages.append(time_messages.no_faint_by_label(example, lines(placeholders)))
    if unknown - no_faint:
        rows.messages.append(time_messages.time_not_known(name, lines(unknown - no_faint)))
    blank = never | unknown | placeholders
    rows.rewrite(name, ["" if row in blank else cell for row, cell in enumerate(cells)])


def _numeric_codes(cells: list[str], no_faint: set[int]) -> list[str]:
    """Returns the numbers such as 999 or -99 that are no one's time."""
    codes = []
    for code in sorted(set(filter(_NUMERIC_CODE.fullmatch, cells))):
        its_rows = {row for row, cell in enumerate(cells) if cell == code}
        # Among times such as 990 and 1005, 999 is one too, unless it is far more common than they.
        value = text.number(code) or 0
        near = Counter(c for c in cells if 0 < abs((text.number(c) or 0) - value) < 0.05 * value)
        by_chance = 2 * max(near.values()) + 1 if len(near) > 2 else 1
        others = [number for cell in cells if cell != code and (number := text.number(cell))]
        is_far_beyond = value >= 9999 and value > 2 * max(others, default=value)
        if len(its_rows) > by_chance or its_rows & no_faint or is_far_beyond:
            codes.append(code)
    return codes


def _words_among_times(cells: list[str]) -> set[int]:
    """Returns the rows that would name a marker, in a column that otherwise holds times."""
    times = {row: parse_time(cell) for row, cell in enumerate(cells) if not text.is_blank(cell)}
    markers = {row for row, time in times.items() if isinstance(time, Marker)}
    with_letters = {row for row in markers if re.search(r"[^\W\d_]", cells[row])}
    answers = {row for row in markers if polarity(cells[row])}
    return with_letters - answers if len(markers) < len(times) else set()
