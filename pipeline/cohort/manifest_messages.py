"""What is said of a manifest's file, its sheets and its rows, and how its problems are listed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from pipeline.advice import override
from pipeline.errors import did_you_mean
from pipeline.messages import Message, Wording, error, note, warning
from pipeline.phrases import first_few
from pipeline.recordings.tables.text import NO_STORED_VALUE

_MOST_PROBLEMS = 60
_MOST_LINES = 20


def listed_lines(lines: Sequence[int]) -> str:
    """Returns `line 2` or `lines 2, 5`."""
    noun = "lines" if len(lines) > 1 else "line"
    return f"{noun} {first_few([str(line) for line in lines], _MOST_LINES)}"


def quoted_names(names: Iterable[str]) -> str:
    return ", ".join(map(repr, names))


# The problems, which are collected and then raised together.


@error
def manifest_problems(problems: Sequence[Message]) -> str:
    if len(problems) == 1:
        return str(problems[0])
    entries = [str(problem) for problem in problems[:_MOST_PROBLEMS]]
    if len(problems) > _MOST_PROBLEMS:
        entries.append(f"and {len(problems) - _MOST_PROBLEMS} more.")
    return "\n  ".join([f"The manifest has {len(problems)} problems:", *entries])


def in_field(field: str, cell_fault: Message) -> Message:
    """Returns the fault as a whole sentence, with the facts `field` and `cell_fault` added.

    A cell's fault is worded without a subject, as in `is a date without a time`, because the value
    may come from a manifest's column or from a `patient` key.
    """
    facts = {**cell_fault.facts, "field": field, "cell_fault": cell_fault}
    return replace(cell_fault.reworded(f"{field} {cell_fault}"), facts=facts)


@error
def failed_formula_in_field(cell: str) -> Wording:
    """For `in_field`."""
    if cell == NO_STORED_VALUE:
        remedy = "Open the workbook in a spreadsheet and save it, which stores the results."
        return "is a formula without a stored value", remedy
    return f"is {cell}, a formula that failed", "Correct it."


# The file.


@error
def manifest_not_a_file(path: Path, is_folder: bool) -> Wording:
    fault = "is a folder" if is_folder else "does not exist"
    return f"data.path: {path} {fault}", "Point it at the cohort's manifest."


@error
def frame_without_columns() -> Wording:
    return "The DataFrame has no columns", "Give it a row for each test."


@error
def not_a_manifest() -> Wording:
    return (
        "not a cohort manifest",
        "It needs a header that names the columns subject, label, files and tilt.",
    )


@error
def manifest_transposed() -> Wording:
    return (
        "the headings stand in the first column",
        "Transpose the table, so that each test has a row.",
    )


@error
def lone_quote_in_manifest() -> Wording:
    return "a lone quote joins the rows below it into one cell", "Remove the quote."


@error
def manifest_in_other_code_page() -> Wording:
    return (
        "the text is neither Unicode nor Western European",
        "Save it as UTF-8, or name its code page in data.encoding, such as cp1250 for Central "
        "European text or cp1251 for Cyrillic.",
    )


# The sheets of a workbook.


@error
def manifest_has_no_sheets(file: str | None) -> Wording:
    """`file` is None for a DataFrame."""
    return f"data.sheet is set, but {file or 'a DataFrame'} has no sheets", "Leave data.sheet out."


@error
def manifest_sheet_not_found(file: str, wanted: str, sheets: Sequence[str]) -> str:
    return (
        f"data.sheet: {file} has no sheet {wanted!r} with anything in it. "
        f"It has {quoted_names(sheets)}.{did_you_mean(wanted, sheets)}"
    )


@error
def manifest_workbook_empty() -> Wording:
    return "the workbook is empty", "Add a row for each test."


@error
def several_manifest_sheets(sheets: Sequence[str]) -> Wording:
    choices = " or ".join(override("data.sheet", name) for name in sheets)
    return (
        f"the sheets {quoted_names(sheets)} could each be the manifest",
        f"To study them all, put their rows on one sheet. To read only one, add {choices}",
    )


@note
def manifest_sheet_read(sheet: str, others: Sequence[str]) -> str:
    if others:
        return f"Sheet: {sheet!r}. Not read: {quoted_names(others)}."
    return f"Sheet: {sheet!r}."


@warning
def manifest_sheet_not_read(sheet: str) -> str:
    return f"The sheet {sheet!r} was not read, though it has headings like a manifest's."


@warning
def hidden_tests_read(first_cells: Mapping[int, str]) -> Wording:
    """`first_cells` are by line."""
    rows = [f"{line} ({cell})" for line, cell in first_cells.items()]
    listed = ", ".join(rows[:_MOST_LINES])
    if len(rows) > _MOST_LINES:
        listed += ", ..."
    return (
        "Rows that are hidden, filtered out or struck through were read like the others: "
        f"lines {listed}",
        "To leave them out, delete them in a copy.",
    )


# Which rows are tests, and whose.


@warning
def totals_left_out(line: int, cell: str) -> str:
    return f"Line {line}, {cell!r}, is a row of totals and was left out."


@note
def remarks_left_out(lines: Sequence[int]) -> str:
    return f"Left out as remarks: {listed_lines(lines)}."


@note
def repeated_rows_merged(tests: int, people: int, untested: Sequence[str]) -> str:
    text = (
        f"Repeated rows: {tests} tests of {people} people, with empty cells filled from the "
        "person's own row."
    )
    if untested:
        text += f" No test, so left out: {', '.join(untested)}."
    return text


@error
def manifest_without_subjects() -> Wording:
    return "no subjects", "Add a row for each test."


@error
def blank_subject() -> Wording:
    return "no subject", "Fill it in, or remove the row."


@error
def duplicate_subject(name: str, first_line: int, by_files: str | None) -> Wording:
    """`by_files` is the override that names the tests by their files, if those all differ."""
    fault = f"duplicate subject {name!r}, also on line {first_line}"
    if by_files is None:
        return fault, "Give each test its own subject, and tests of one person the same group."
    return fault, f"If these are tests of one person, name the tests by their files with {by_files}"


@note
def blank_groups(lines: Sequence[int]) -> str:
    return f"No group on {listed_lines(lines)}: each is taken for another person."


@warning
def group_is_not_a_person(heading: str, group: str, sign: str, unused: str) -> Wording:
    return (
        f"The column {heading!r} is read as the person who was tested, but the rows of {group!r} "
        f"{sign}",
        f"Rows of one group share a fold, and count as one. If it holds a diagnosis or the like, "
        f"add {unused}",
    )
