"""Which column of a manifest is which field, and which are left over."""

import re
from collections.abc import Callable, Sequence

from pipeline.advice import override
from pipeline.cohort import field_messages, labels, listing, people
from pipeline.cohort.headings import FIELDS, MEASURES, MOMENTS, read_heading
from pipeline.cohort.rows import Rows
from pipeline.errors import InputError
from pipeline.messages import Message
from pipeline.recordings.channels import names
from pipeline.recordings.tables import text, time_parser, words
from pipeline.recordings.tables.time_parser import parse_colon_time, parse_time, undated_seconds
from pipeline.recordings.tables.time_values import Marker

_SHORTEST_REST_S = 120  # before a tilt whose time only the recording can tell
_LONGEST_TEST_MIN = 120  # so that larger numbers are seconds
_LONGEST_RECORDING_S = 6 * 3600  # so that larger numbers are not


def assign(rows: Rows, label_column: str, required: Sequence[str]) -> None:
    """Fill `rows.columns`: by the user's word first, then by proper names, then by other ones."""
    for name in rows.mapping:
        if name not in FIELDS:
            raise InputError(field_messages.unknown_field(name))
    given = ({"label": label_column} if label_column != "label" else {}) | dict(rows.mapping)
    for name, heading in given.items():
        if heading:  # an empty one says that no column is this field
            _take_given(rows, name, heading)
    for name in FIELDS:
        if name not in given:
            _take_best(rows, name, name in required)
    if "tilt" not in rows.columns and "tilt" not in required:
        for name in MOMENTS:  # a table of features, in which `syncope` is no time
            rows.columns.pop(name, None)
    _set_aside_flags(rows, want_label="label" in required and "label" not in given)
    rows.missing = [name for name in required if name not in {*rows.columns, *rows.mapping}]
    if rows.missing:
        _ask_for_missing(rows, label_column)
    for name in required:
        if rows.mapping.get(name) == "":
            rows.problem(field_messages.required_field_unmapped(name))


def _take_given(rows: Rows, name: str, heading: str) -> None:
    header = rows.table.header
    bare = text.simplified(read_heading(heading).name)
    exact = [i for i, h in enumerate(header) if text.simplified(h) == text.simplified(heading)]
    alike = [i for i, h in enumerate(header) if text.simplified(read_heading(h).name) == bare]
    if len(found := exact or alike) == 1:
        # A bracket of the user's own takes the place of the sheet's.
        rows.take(name, found[0], guessed=False, read_as=heading if heading[-1] in ")]" else None)
    elif found:
        rows.problem(field_messages.duplicate_manifest_heading(heading))
    elif name in rows.mapping:
        rows.problem(field_messages.mapped_column_not_found(heading, name, header))


def _free(rows: Rows) -> list[int]:
    taken = {column.position for column in rows.columns.values()} | rows.also_used
    return [i for i, heading in enumerate(rows.table.header) if heading and i not in taken]


def _take_best(rows: Rows, name: str, required: bool) -> None:
    header = rows.table.header
    ranks: dict[int, tuple[bool, int]] = {}
    # Tests may be named by their files.
    for i in range(len(header)) if name == "files" else _free(rows):
        if "__" in header[i]:  # a feature
            continue
        heading = read_heading(header[i])
        if heading.field == name or (name == "group" and _is_patient(rows, i)):
            rank = heading.rank if heading.field == name else max(heading.rank, 1)
            ranks[i] = _is_unfit(rows, name, i), rank
    best = [i for i in ranks if ranks[i] == min(ranks.values())]
    if not best:
        return
    unfit, rank = ranks[best[0]]
    headings = [header[i] for i in best]
    if len(best) > 1 and (required or not rank):
        are_alike = len(set(map(text.simplified, headings))) == 1
        overrides = [] if are_alike else [rows.advice(**{name: heading}) for heading in headings]
        rows.problem(field_messages.several_columns_for_field(name, headings, overrides))
    elif len(best) > 1:
        rows.warned_of.update(best)
        rows.messages.append(field_messages.ambiguous_columns_unused(name, headings))
        return
    elif unfit and (name in ("group", "centre") or _is_latency(header[best[0]])):
        return
    rows.take(name, best[0], guessed=rank > 0)


def _is_latency(heading: str) -> bool:
    return "until" in read_heading(heading).meanings


def _is_patient(rows: Rows, position: int) -> bool:
    heading = read_heading(rows.table.header[position])
    return heading.field == "subject" and heading.names_a_person


def _is_unfit(rows: Rows, name: str, position: int) -> bool:
    """Whether the column's bracket or cells speak against a heading that fits."""
    heading, cells = read_heading(rows.table.header[position]), rows.text(position)
    if name in MOMENTS and _is_latency(rows.table.header[position]):
        # A bare 22 under `Time to syncope` could be minutes or seconds.
        timed = all(re.search(r"\d", cell) for cell in cells if _has_content([cell]))
        return bool(heading.unclear) or not (heading.unit and timed)
    if name in MOMENTS:
        return bool(heading.unclear) or _is_flag(cells)
    if name in MEASURES:
        return bool(heading.unclear)
    if name == "centre":  # such as a centre of pressure
        return any((text.number(cell) or 0) % 1 for cell in cells)
    if heading.is_proper_name_of(name):
        return False
    if name == "group":
        # `Gruppe`, or a `Patient` that says yes or no, is the arm of the study.
        arms = heading.field == "group" and len(set(cells)) <= 3
        return arms or _is_flag(cells)
    return name == "subject" and (len(set(cells)) < len(cells) or not all(cells))


def _is_flag(cells: list[str]) -> bool:
    """Whether a column says yes and no, and not when."""
    said = {text.simplified(cell) for cell in cells if cell == "-" or not text.is_blank(cell)}
    signs = [labels.polarity(cell) for cell in said]
    if said and said <= {"x", "s", "o", "n"}:  # a tick, or the initial of sim, sí or oui
        return said != {"n"}
    answers = all(signs) and any(words.says(cell, "yes", "positive") for cell in said)
    return answers or said in ({"0", "1"}, {"+", "-"})


def _set_aside_flags(rows: Rows, want_label: bool) -> None:
    """A `Syncope` column of yes and no is no time, and may be the outcome."""
    for name in MOMENTS[1:]:
        if name not in rows.columns or name in rows.mapping:
            continue
        cells, column = rows.cells(name), rows.columns[name]
        # Under a bare `Synkope`, words are more likely its kind than the texts of markers.
        prose = column.heading.rank > 1 and not re.search(r"\d", "".join(cells))
        if _is_flag(cells) or (prose and _has_content(cells)):
            del rows.columns[name]
        elif column.guessed and name != "ntg" and _precede_the_tilt(rows, column.position):
            from_tilt = rows.advice(**{name: f"{column.heading.name} (s after tilt)"})
            why = field_messages.guessed_times_precede_tilt(column.written, name, from_tilt)
            rows.give_up(name, why)
    if want_label and "label" not in rows.columns:
        header = rows.table.header
        found = [i for i in _free(rows) if read_heading(header[i]).meanings == {"syncope"}]
        if len(found := [i for i in found if _is_flag(rows.text(i))]) == 1:
            rows.take("label", found[0], guessed=True)


def _precede_the_tilt(rows: Rows, position: int) -> bool:
    """Whether a column's seconds are all too few for a time in the test."""
    heading = read_heading(rows.table.header[position])
    tilt_unit = rows.columns["tilt"].heading.unit if "tilt" in rows.columns else None
    scale = words.SECONDS.get(tilt_unit or "s", 0)
    pairs = [
        (text.number(cell), (text.number(tilt) or 0) * scale or _SHORTEST_REST_S)
        for cell, tilt in zip(rows.text(position), rows.cells("tilt"), strict=True)
        if _has_content([cell]) and text.number(cell) != 0
    ]
    early = all(seconds is not None and 1 <= seconds < tilt for seconds, tilt in pairs)
    return early and bool(pairs) and heading.unit in ("s", None) and not heading.origin


def _ask_for_missing(rows: Rows, label_column: str) -> None:
    """A column is offered where no other could be the field; otherwise a blank to fill in."""
    missing, header, folder = rows.missing, rows.table.header, rows.table.path.absolute().parent
    free = {header[i]: rows.text(i) for i in _free(rows)[:200]}
    offered = dict.fromkeys(missing, "YOUR HEADING")
    if "files" in missing:
        finder = listing.FileFinder()
        for heading, cells in free.items():
            entries = [cell.split("|")[0] for cell in cells[:5] if "." in cell or "/" in cell]
            if any(finder.resolve(entry, folder) for entry in entries if entry.strip("./*")):
                offered["files"] = heading
                break
    if "subject" in missing and header[0] in free and len(set(free[header[0]])) == len(rows.kept):
        offered["subject"] = header[0]
    outcomes = [h for h in free if read_heading(h).meanings & {"diagnosis", "label"}]
    unknown = {h: cells for h, cells in free.items() if h not in offered.values()}
    pairs = [h for h, cells in unknown.items() if _could_be_outcomes(cells)]
    plain = [h for h in pairs if any(labels.polarity(c) for c in free[h] if len(c) > 3)]
    likely = {
        "label": outcomes or plain,  # a bare yes and no, or 0 and 1, may answer any question
        "tilt": [h for h, cells in unknown.items() if _could_be_tilts(h, cells)],
    }
    offered |= {name: own[0] for name, own in likely.items() if name in missing and len(own) == 1}
    for name in missing:
        near = [h for h in free if sorted(words.key(h)) == sorted(words.key(name))]  # as in `tlit`
        offered[name] = near[0] if len(near) == 1 else offered[name]
    pattern = offered.get("files") == "YOUR HEADING" and listing.pattern_for(
        rows.cells("subject"), folder
    )
    if pattern:
        del offered["files"]
    overrides = [rows.advice(**offered)] if offered else []
    if pattern:
        overrides.append(override("data.files", pattern))
    headings = [label_column if name == "label" else name for name in missing]
    rows.problem(field_messages.required_columns_missing(headings, list(free), overrides))


def _could_be_outcomes(cells: list[str]) -> bool:
    distinct = set(map(text.simplified, cells))
    # Two numbers other than 0 and 1 are more likely angles or doses.
    has_values = any(text.number(cell) is not None or _is_time(cell) for cell in distinct)
    coded = distinct == {"0", "1"} or not has_values
    sexes = any(words.says(cell, "male", "female") for cell in distinct)
    return len(distinct) == 2 and coded and all(distinct) and not sexes


def _is_time(cell: str) -> bool:
    return parse_colon_time(cell) is not None


def _could_be_tilts(heading: str, cells: list[str]) -> bool:
    """A time in every row. Small numbers may be ages, heights or angles."""
    seconds = [text.number(cell) or 0 for cell in cells]
    timed = all(map(_is_time, cells)) or 200 < min(seconds) <= max(seconds) < 3600
    meaning = read_heading(heading)
    has_other_unit = meaning.unclear or meaning.unit not in (None, *time_parser.UNITS)
    return timed and not meaning.ends_the_test and not has_other_unit


def describe(rows: Rows, timed: bool) -> list[Message]:
    header = rows.table.header
    used = sorted(rows.columns.items(), key=lambda item: item[1].position)
    notes = [field_messages.fields_read({name: column.written for name, column in used})]
    unused = [header[i] for i in _free(rows)]
    unused += [f"column {i + 1}" for i, h in enumerate(header) if not h and any(rows.text(i))]
    if unused:
        notes.append(field_messages.manifest_columns_unused(unused, is_ready_table=not timed))
    return notes


def warn_of_unused(
    rows: Rows, timed: bool, ages: Sequence[float | None], sexes: Sequence[str | None]
) -> None:
    header = rows.table.header
    for i in _free(rows):
        if "__" in header[i] or i in rows.warned_of:
            continue
        heading, cells = read_heading(header[i]), rows.text(i)
        if timed and heading.field == "ntg" and _is_latency(header[i]):
            if "ntg" not in {*rows.columns, *rows.mapping}:
                _warn_unused(rows, i, "ntg", field_messages.unused_ntg_time)
            continue
        end = (heading.ends_the_test or _end_by_its_values(rows, cells)) if timed else None
        said = [text.simplified(cell) for cell in cells if not text.is_blank(cell)]
        # With no value twice it would group nothing, and one value in many rows is nobody's.
        is_constant = len(set(said)) == 1 and len(said) > 3
        repeats = len(said) > len(set(said)) and not is_constant
        is_person = repeats and (heading.names_a_person or "id" in heading.meanings)
        if is_person and "group" in heading.meanings:  # which may as well be a diagnosis
            is_person = not (
                people.looks_like_arms(said) or people.contradiction(cells, ages, sexes)
            )
        if end and not _may_be_the_end(rows, i, end):
            continue
        is_centre = heading.meanings - {"id", "test", "private"} == {"centre"}
        if end and rows.mapping.get(end) != "" and _has_content(cells):
            _warn_unused(rows, i, end, field_messages.unused_end_time)
        elif timed and heading.field == "tilt" and not _is_unfit(rows, "tilt", i):
            _warn_unused(rows, i, "tilt", field_messages.unused_tilt_time)
        elif is_centre:
            named = "centre" in {*rows.columns, *rows.mapping}
            if repeats and not named and not _is_unfit(rows, "centre", i):
                _warn_unused(rows, i, "centre", field_messages.unused_centre)
        elif is_person and rows.mapping.get("group") != "" and _has_content(cells):
            _warn_unused(rows, i, "group", field_messages.unused_patient_id)


def _may_be_the_end(rows: Rows, position: int, name: str) -> bool:
    """Not if it is a length or a measurement, nor if a likelier column gives that time."""
    heading = read_heading(rows.table.header[position])
    is_length = heading.unit == "s" and _precede_the_tilt(rows, position)
    is_measured = any(map(names.recognise, words.tokens(heading.name)))
    # Words may be markers, but under a heading such as `Event name` they are more likely not.
    cells = [cell for cell in rows.text(position) if _has_content([cell])]
    is_prose = heading.field != name and not any(map(_could_be_a_time, cells))
    has_likelier = name in rows.columns and heading.field != name
    return not (is_length or is_measured or is_prose or has_likelier)


def _could_be_a_time(cell: str) -> bool:
    return not isinstance(parse_time(cell), Marker)


def _end_by_its_values(rows: Rows, cells: list[str]) -> str | None:
    """Whatever its heading, times after the tilt may be an end: syncope, if one class has them."""
    filled = [row for row, cell in enumerate(cells) if _has_content([cell])]
    outcomes, tilts = rows.cells("label"), rows.cells("tilt")
    later = all(
        _is_time(cells[row]) or (text.number(cells[row]) or 0) > (text.number(tilts[row]) or 60)
        for row in filled
    )
    one_class = len({outcomes[row] for row in filled}) == 1 < len(set(outcomes))
    if later and one_class and "syncope" not in rows.columns:
        return "syncope"
    clocks = [(undated_seconds(tilts[row]), undated_seconds(cells[row])) for row in filled]
    after = all(tilt is not None and end is not None and end > tilt for tilt, end in clocks)
    return "tilt_down" if after and "tilt_down" not in rows.columns else None


def _has_content(cells: list[str]) -> bool:
    """More than blanks and answers, so that it could hold times or names."""
    said = [c for c in cells if not text.is_blank(c) and not words.says(c, "no", "none")]
    return bool(said) and not _is_flag(cells)


def _warn_unused(
    rows: Rows,
    position: int,
    name: str,
    warning: Callable[[str, str, str | None, Sequence[str]], Message],
) -> None:
    heading = rows.table.header[position]
    in_use = rows.columns[name].written if name in rows.columns else None
    overrides = [rows.advice(**{name: reading}) for reading in _readings(rows, position, name)]
    rows.messages.append(warning(heading, name, in_use, overrides))


def _readings(rows: Rows, position: int, name: str) -> list[str]:
    """Returns the headings under which the column could be this field. None may be reliable."""
    written = rows.table.header[position]
    heading, cells = read_heading(written), rows.text(position)
    if name not in MOMENTS:
        return [written]
    numbers = [number for cell in cells if (number := text.number(cell))]
    unit = heading.unit or ("s" if _can_only_be_seconds(rows, numbers) else None)
    if heading.unclear or (numbers and unit is None):
        return []
    if heading.says_origin or name == "tilt" or unit not in (*words.SECONDS, "mm:ss"):
        return [written]
    return [f"{heading.name} ({unit} {origin})" for origin in ("from start", "after tilt")]


def _can_only_be_seconds(rows: Rows, numbers: Sequence[float]) -> bool:
    """Too large for minutes, too small for ms, and not 1430 for 14:30 beside tilts like it."""
    tilt_unit = rows.columns["tilt"].heading.unit if "tilt" in rows.columns else None
    if not numbers or tilt_unit in ("hh:mm", "clock"):
        return False
    return min(numbers) > _LONGEST_TEST_MIN and max(numbers) <= _LONGEST_RECORDING_S
