"""The table in a manifest's file or DataFrame: its sheet and its cells."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from pipeline.cohort import manifest_messages
from pipeline.cohort.headings import read_heading
from pipeline.cohort.manifest_header import TITLE_ROWS, ManifestVocabulary
from pipeline.errors import InputError
from pipeline.messages import Message
from pipeline.recordings.blame import naming
from pipeline.recordings.tables import text
from pipeline.recordings.tables.cells import Table
from pipeline.recordings.tables.headers import Header
from pipeline.recordings.tables.parquet import parquet_table
from pipeline.recordings.tables.sheets import (
    Sheet,
    is_parquet,
    is_workbook,
    open_sheet,
    sheet_of,
    trimmed,
)
from pipeline.recordings.tables.workbooks import worksheets

_FEWEST_COLUMNS = 3  # of a manifest


def open_manifest(
    source: Path | pd.DataFrame, sheet: str | None, named: Collection[str], encoding: str | None
) -> tuple[Table, list[Message]]:
    """The table, with notes and warnings. `named` holds the headings that the user gave."""
    if isinstance(source, pd.DataFrame):
        _refuse_sheet(sheet, None)
        if source.columns.empty:
            raise InputError(manifest_messages.frame_without_columns())
        return _frame_table(source), []
    if not source.is_file():
        raise InputError(manifest_messages.manifest_not_a_file(source, source.is_dir()))
    vocabulary = ManifestVocabulary(named)
    with naming(source):
        head = text.read_head(source)
        if is_workbook(head):
            return _from_workbook(source, sheet, vocabulary)
        _refuse_sheet(sheet, source.name)
        if is_parquet(head):
            return _from_parquet(source), []
        delimited = open_sheet(source, encoding, header_score=vocabulary.header_score)
        if encoding is None:
            _refuse_other_code_pages(delimited)
        header = vocabulary.header(delimited.head)
        if header:
            _refuse_swallowed_rows(delimited, header)
        return _table(delimited, header), []


def _refuse_sheet(sheet: str | None, file: str | None) -> None:
    if sheet is not None:
        raise InputError(manifest_messages.manifest_has_no_sheets(file))


def _from_workbook(
    path: Path, wanted: str | None, vocabulary: ManifestVocabulary
) -> tuple[Table, list[Message]]:
    book = worksheets(path)
    sheets = {each.name: sheet_of(path, each.filled_down()) for each in book}
    # Only a sheet without rows has no header, and those were left out.
    headers = {name: header for name in sheets if (header := vocabulary.header(sheets[name].head))}
    scores = {name: _score(sheets[name], headers[name]) for name in sheets}
    visible = [each.name for each in book if not each.hidden]
    if wanted is not None:
        chosen = [name for name in sheets if text.simplified(name) == text.simplified(wanted)]
        if not chosen:
            raise InputError(
                manifest_messages.manifest_sheet_not_found(path.name, wanted, list(sheets))
            )
    elif not visible:
        raise InputError(manifest_messages.manifest_workbook_empty().at(path.name))
    else:
        best = max(scores[name] for name in visible)
        chosen = [
            name
            for name in visible
            if scores[name] == best
            or (scores[name] and _is_manifest(sheets[name], headers[name], vocabulary))
        ]
    if len(chosen) > 1:
        raise InputError(manifest_messages.several_manifest_sheets(chosen).at(path.name))
    others = [name for name in sheets if name != chosen[0]]
    messages = [manifest_messages.manifest_sheet_read(chosen[0], others)]
    messages += [
        manifest_messages.manifest_sheet_not_read(name)
        for name in others
        if wanted is None and scores[name] > 1
    ]
    table = _table(sheets[chosen[0]], headers[chosen[0]])
    aside = next(each.set_aside for each in book if each.name == chosen[0])
    if hidden := [row for row in range(len(table.columns[0])) if table.line(row) in aside]:
        first_cells = dict(zip(map(table.line, hidden), table.only(hidden).text(0), strict=True))
        messages.append(manifest_messages.hidden_tests_read(first_cells))
    return table, messages


def _score(sheet: Sheet, header: Header) -> int:
    """Returns how many fields the header names; 0 for a template, which has no rows below it."""
    return header.known if header.main_row + 1 < len(sheet.head) else 0


def _is_manifest(sheet: Sheet, header: Header, vocabulary: ManifestVocabulary) -> bool:
    fields = vocabulary.fields(sheet.head[header.main_row][1])
    return len(fields) > 1 and bool(fields & {"files", "tilt"})


def _table(sheet: Sheet, header: Header | None) -> Table:
    if header is None or not (header.known or _could_be_headings(sheet.head[header.main_row][1])):
        raise InputError(manifest_messages.not_a_manifest().at(sheet.path.name))
    first_column = [cells[0] for _, cells in sheet.head[:TITLE_ROWS]]
    known_in_first_column = ManifestVocabulary().count_known(first_column)
    if header.known < _FEWEST_COLUMNS and known_in_first_column >= _FEWEST_COLUMNS:
        raise InputError(manifest_messages.manifest_transposed().at(sheet.path.name))
    headings = list(header.headings)
    if sheet.delimiter is None:  # a remark beside the table is no lost delimiter here
        headings += [""] * (max(len(cells) for _, cells in sheet.rows()) - len(headings))
    return sheet.table(headings, after=sheet.head[header.last_row][0])


def _could_be_headings(cells: list[str]) -> bool:
    """Whether the user could map them with data.fields, though none is known."""
    return len(cells) >= _FEWEST_COLUMNS and all(text.number(cell) is None for cell in cells)


def _from_parquet(path: Path) -> Table:
    """Returns the table. If task=features wrote it, the heading of its sex explains the codes."""
    import pyarrow.parquet

    table = parquet_table(path)
    for position, cells in table.columns.items():
        if pa.types.is_duration(cells.type):
            heading = table.header[position]
            texts = [_duration_text(cell, heading) for cell in cells.to_pandas()]
            table.columns[position] = pa.chunked_array([texts], pa.string())
    metadata = pyarrow.parquet.read_schema(path).metadata or {}
    attributes = metadata.get(b"PANDAS_ATTRS", b"")  # every release has set these two
    if b'"format"' in attributes and b'"simulated"' in attributes:
        header = ["sex (1=male, 0=female)" if name == "sex" else name for name in table.header]
        return replace(table, header=header)
    return table


def _duration_text(duration: pd.Timedelta, heading: str) -> str | None:
    """Returns its seconds, and says that they are seconds where the heading has another unit."""
    if pd.isna(duration):
        return None
    seconds = f"{duration.total_seconds():.6f}".rstrip("0").rstrip(".")
    return seconds if read_heading(heading).unit in (None, "s") else f"{seconds} s"


def _frame_table(frame: pd.DataFrame) -> Table:
    """Its files are relative to the current folder, and a cell may hold a list of them."""

    def as_text(cell: object, heading: str = "") -> str | None:
        if isinstance(cell, list | tuple):
            return "|".join(as_text(entry) or "" for entry in cell)
        if isinstance(cell, pd.Timedelta):
            return _duration_text(cell, heading)
        if isinstance(cell, float) and cell.is_integer():
            cell = int(cell)  # pandas makes floats of whole numbers beside a missing one
        return None if pd.isna(cell) else str(cell)

    if frame.index.name is not None and frame.index.name not in frame:
        frame = frame.reset_index()
    columns = [
        pa.array(cells.to_numpy(), from_pandas=True)
        if pd.api.types.is_float_dtype(cells)
        else pa.array([as_text(cell, str(name)) for cell in cells], pa.string())
        for name, cells in frame.items()
    ]
    return Table(
        Path("cohort"),
        [text.tidy(str(name)) for name in frame],
        {position: pa.chunked_array([cells]) for position, cells in enumerate(columns)},
        lambda row: row + 1,
        decimal_commas=False,
    )


def _refuse_swallowed_rows(sheet: Sheet, header: Header) -> None:
    """A lone quote, as for ditto or inches, opens a cell that takes in the rows below it."""
    assert sheet.delimiter
    marks = max(len(trimmed(sheet.head[header.main_row][1])) - 1, 2)
    before = 0
    for line, cells in sheet.rows():
        if line > before + 1 and any(cell.count(sheet.delimiter) >= marks for cell in cells):
            whole = text.read_text(sheet.path, sheet.encoding).splitlines()[before:line]
            whole = [each for each in whole if each.count(sheet.delimiter) >= marks]
            if len(whole) > 1:
                place = f"{sheet.path.name}, line {before + 1}"
                raise InputError(manifest_messages.lone_quote_in_manifest().at(place))
        before = line


def _refuse_other_code_pages(sheet: Sheet) -> None:
    if sheet.encoding != text.WESTERN:
        return
    lines = {line: " ".join(cells) for line, cells in sheet.rows()}
    if text.looks_garbled(lines.values()):
        first = next(line for line, content in lines.items() if not content.isascii())
        place = f"{sheet.path.name}, line {first}"
        raise InputError(manifest_messages.manifest_in_other_code_page().at(place))
