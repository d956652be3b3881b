"""What is said of a table's sheets, header, columns and cells."""

from collections.abc import Sequence

from pipeline.advice import override
from pipeline.messages import Wording, error, note, warning

_CORRECT_THE_CELL = "Correct it, or leave the cell empty."


@error
def cell_not_a_number(cell: str, heading: str) -> Wording:
    return f"{cell!r} in column {heading!r} is not a number", _CORRECT_THE_CELL


@error
def cell_formula_failed(cell: str, heading: str) -> Wording:
    return f"{cell!r} in column {heading!r} is a formula that failed", _CORRECT_THE_CELL


@error
def decimal_marks_mixed(cell: str, heading: str) -> Wording:
    return (
        f"{cell!r} in column {heading!r} mixes decimal commas with decimal points",
        "Use one of them, and no thousands separator.",
    )


@error
def number_or_intervals(cell: str, heading: str) -> Wording:
    return (
        f"{cell!r} in column {heading!r} could be one number or several intervals",
        "Export the intervals one to a row. Write one number with a decimal point, and no spaces.",
    )


@error
def decimal_or_thousands(cell: str, heading: str) -> Wording:
    return (
        f"{cell!r} in column {heading!r} could hold a decimal mark or a thousands separator",
        "Save the numbers with decimal points and no such separators.",
    )


@error
def parquet_columns_share_name() -> Wording:
    return "two columns have one name", "Rename or remove one."


@error
def row_too_wide(cells: int, columns: int, delimiter: str | None) -> Wording:
    remedy = "Name every column"
    if delimiter == ",":
        remedy += "; with decimal commas, separate the cells by semicolons or tabs"
    return f"{cells} cells under {columns} column names", f"{remedy}."


@error
def row_too_short(cells: int, usual_cells: int, is_last: bool) -> Wording:
    cause = "The file looks truncated" if is_last else "The row is incomplete"
    return (
        f"{cells} of {usual_cells} cells",
        f"{cause}: complete the line, or export the file again.",
    )


@error
def more_headings_than_cells(headings: int, cells: int) -> Wording:
    return (
        f"spaces separate {headings} headings, but only {cells} columns",
        "Put a heading of several words in double quotes, or save the table with tabs or commas.",
    )


@error
def cell_never_ends() -> Wording:
    return "a cell never ends", "Look for a lone quote above."


@error
def no_table_of_numbers() -> Wording:
    return (
        "neither a device's export nor a table of numbers",
        "Remove it from the subject's files, or export it as EDF or a delimited table.",
    )


@error
def columns_miscounted(width: int, named: int) -> Wording:
    return f"{width} columns, but data.columns names {named}", "Name every column, in order."


@error
def columns_share_name(label: str) -> Wording:
    return f"two columns are named {label!r}", "Rename or remove one."


@error
def columns_unnamed(width: int) -> Wording:
    # No example with real channels: pasted, it would name the columns wrongly without a sign.
    example = override("data.columns", [f"NAME{i + 1}" for i in range(min(width, 8))])
    return (
        f"the table's {width} columns have no names",
        f"Give them in order, such as time, BP, HR or IBI, in the form {example} "
        "and add data.rate unless one of them is time.",
    )


@error
def no_numeric_channel() -> Wording:
    return (
        "no channel with numbers in it was found",
        "Check the file, or say which channels its columns are with data.rename or data.columns.",
    )


@warning
def sheets_unread(sheets: Sequence[int]) -> str:
    return (
        f"numbers on sheet {', '.join(map(str, sheets))} of its workbook were not read. If they "
        "are phases of this test, give all sheets the same headings and a time that runs on from "
        "one to the next. If they are not, hide them"
    )


@note
def text_rows_left_out(first_lines: Sequence[int], count: int) -> str:
    lines = ", ".join(map(str, first_lines))
    if count > len(first_lines):
        lines += ", ..."
    return f"rows that begin with a word are no samples (lines {lines})"


@note
def text_column_left_out(column: int) -> str:
    return f"column {column} holds text and was left out"


@note
def sheets_joined(sheet_count: int, joined: int) -> str:
    return f"of the workbook's {sheet_count} sheets, {joined} were joined"


@note
def one_sheet_read(sheet_count: int, sheet: int) -> str:
    return f"of the workbook's {sheet_count} sheets, only sheet {sheet} was read"


@note
def column_left_out(column: int, label: str) -> str:
    return f"column {column}, {label or 'without a name'}, was left out"


@note
def implausible_as_interval(label: str) -> str:
    return (
        f"{label} is no plausible interval between beats here, and is not used as IBI: if it is a "
        "pressure (Riva-Rocci), say which with data.rename"
    )


@warning
def formulas_became_gaps(label: str) -> Wording:
    return (
        f"{label} has formulas without a stored value, which became gaps",
        "Open the workbook in a spreadsheet and save it, which stores the results.",
    )


@warning
def two_pressures_in_a_cell(label: str, cell: str) -> Wording:
    return (
        f"the column {label!r} has two pressures in a cell, as in {cell}, and is not read",
        "Split it into the columns SYS and DIA.",
    )
