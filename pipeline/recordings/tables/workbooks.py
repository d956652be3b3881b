"""The sheets of a workbook (xlsx, xls or ods), as rows of their cells' stored values in text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from pipeline.recordings import damage_messages, limits
from pipeline.recordings.blame import damaged
from pipeline.recordings.tables import text, wall_clock
from pipeline.recordings.tables.dialect import Row

OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_PARAGRAPH = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}p"
_XLSX = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_DAY_ZERO = datetime(1899, 12, 30)  # of a spreadsheet's dates
_LONGEST_DURATION_DAYS = 60  # a time cell that holds less is no date
# Rows whose cells, if they have any, hold nothing. Each states its number, so none will shift.
_EMPTY_ROWS = re.compile(
    rb'(?:<row r="[^>]*+(?:(?<=/)>|>(?:<c [^>]*+(?:(?<=/)>|></c>))*+</row>))++'
)


@dataclass(frozen=True, eq=False)
class Worksheet:
    name: str
    hidden: bool
    rows: list[Row] = field(default_factory=list)  # without empty rows, or cells at a row's end
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # column, first and last line
    set_aside: set[int] = field(default_factory=set)  # the lines that are hidden or struck through

    def filled_down(self) -> list[Row]:
        """The rows, with a merged cell repeated in each row that it spans."""
        rows = {line: list(cells) for line, cells in self.rows}
        for column, first, last in self.merged:
            if column < len(rows.get(first, [])):
                for line in rows.keys() & range(first + 1, min(last, self.rows[-1][0]) + 1):
                    rows[line] += [""] * (column + 1 - len(rows[line]))
                    rows[line][column] = rows[first][column]
        return list(rows.items())


# A sheet that is still empty, and its lines with their cells by position.
_Opened = Iterator[tuple[Worksheet, Iterator[tuple[int, dict[int, str]]]]]


def worksheets(path: Path, most_rows: int | None = None) -> list[Worksheet]:
    """Those that are not empty."""
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that are not known
        if file.read(4) == OLD_OFFICE:
            opened, size = _xls(path), path.stat().st_size
        else:
            archive = zipfile.ZipFile(file)
            size = sum(member.file_size for member in archive.infolist())
            opened = _ods(path, archive) if "content.xml" in archive.namelist() else _xlsx(file)
        limits.check_expansion(path, size)
        limits.check_size(path, size, limits.MAX_UNSTREAMED_BYTES)
        sheets, count = [], 0
        for sheet, lines in opened:
            for line, cells in lines:
                if width := max((column + 1 for column, cell in cells.items() if cell), default=0):
                    sheet.rows.append((line, [cells.get(column, "") for column in range(width)]))
                    limits.check_slow_table(path, count := count + width)
                if len(sheet.rows) == most_rows:
                    break
            sheets.append(sheet)
    return [sheet for sheet in sheets if sheet.rows]


class _WithoutEmptyRows(zipfile.ZipFile):
    """Formatting whole columns can leave a million rows without a value, which are slow to parse.

    A row that straddles two pieces of the file stays, which does no harm.
    """

    def open(self, name: Any, *arguments: Any, **keys: Any) -> Any:
        member: Any = super().open(name, *arguments, **keys)
        read = member.read

        def read_filled(size: int = -1) -> bytes:
            while piece := read(size if size < 0 else max(size, 2**18)):
                if kept := _EMPTY_ROWS.sub(b"", piece):
                    return kept
            return b""

        member.read = read_filled
        return member


def _xlsx(file: io.BufferedReader) -> _Opened:
    from openpyxl.reader.excel import ExcelReader

    reader = ExcelReader(file, read_only=True, data_only=True)
    reader.archive = _WithoutEmptyRows(file)
    reader.read()
    for source in reader.wb.worksheets:
        sheet = Worksheet(source.title, source.sheet_state != "visible")
        yield sheet, _xlsx_lines(source, sheet)


def _xlsx_lines(source: Any, sheet: Worksheet) -> Iterator[tuple[int, dict[int, str]]]:
    # The parser beneath `iter_rows`, which pads each row out to its last styled cell, perhaps
    # 16,000 columns away, and does not tell which cells are merged.
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import WorkSheetParser

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> dict[str, Any]:
            cell = super().parse_cell(element)
            # A formula that gave empty text has the type `str`.
            is_formula = element.find(f"{_XLSX}f") is not None
            if cell["value"] is None:
                has_no_value = is_formula and element.get("t") != "str"
                cell["value"] = text.NO_STORED_VALUE if has_no_value else None
            elif cell["data_type"] == "n" and cell["style_id"] in book._date_formats:
                cell["value"] = _from_days(cell["value"], book.epoch)
            return cell

    book = source.parent
    with source._get_source() as content:
        parser = Parser(content, source._shared_strings, data_only=True)
        for line, parsed in parser.parse():
            cells = [ReadOnlyCell(source, **cell) for cell in parsed if cell["value"] is not None]
            hidden = parser.row_dimensions.pop(str(line), {}).get("hidden") in ("1", "true")
            if cells and (hidden or cells[0].font.strike):
                sheet.set_aside.add(line)
            yield (
                line,
                {cell.column - 1: _as_text(cell.value, cell.number_format) for cell in cells},
            )
    for span in parser.merged_cells.mergeCell if parser.merged_cells else ():
        sheet.merged.append((span.min_col - 1, span.min_row, span.max_row))


def _xls(path: Path) -> _Opened:
    import xlrd

    book = xlrd.open_workbook(path, logfile=io.StringIO(), formatting_info=True, ragged_rows=True)

    def as_text(cell: Any) -> str:
        value, form = cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        if cell.ctype == xlrd.XL_CELL_DATE:
            value = _from_days(value, datetime(1904, 1, 1) if book.datemode else _DAY_ZERO)
        elif cell.ctype in (xlrd.XL_CELL_BOOLEAN, xlrd.XL_CELL_ERROR):
            is_error = cell.ctype == xlrd.XL_CELL_ERROR
            value = xlrd.error_text_from_code[value] if is_error else bool(value)
        return _as_text(value, form)

    for source in book.sheets():
        merged = [(left, top + 1, bottom) for top, bottom, left, _ in source.merged_cells]
        sheet = Worksheet(source.name, bool(source.visibility), merged=merged)
        sheet.set_aside.update(row + 1 for row, info in source.rowinfo_map.items() if info.hidden)
        rows = list(enumerate(source.get_rows(), 1))
        for line, cells in rows:
            if cells and book.font_list[book.xf_list[cells[0].xf_index].font_index].struck_out:
                sheet.set_aside.add(line)
        yield sheet, ((line, dict(enumerate(map(as_text, cells)))) for line, cells in rows)


def _ods(path: Path, archive: zipfile.ZipFile) -> _Opened:
    import python_calamine as calamine

    try:
        book = calamine.load_workbook(io.BytesIO(path.read_bytes()))
    except calamine.CalamineError as error:
        raise damaged(path, damage_messages.parser_failed(type(error).__name__)) from None
    layouts = ElementTree.fromstring(archive.read("content.xml")).iter(f"{_ODS}table")
    by_name = {layout.get(f"{_ODS}name"): layout for layout in layouts}
    for about in book.sheets_metadata:
        sheet = Worksheet(about.name, about.visible != calamine.SheetVisibleEnum.Visible)
        rows = enumerate(book.get_sheet_by_name(about.name).to_python(skip_empty_area=False), 1)
        lines = {line: dict(enumerate(map(_as_text, cells))) for line, cells in rows}
        for count, (line, column, cell) in enumerate(_ods_details(by_name[about.name], sheet)):
            limits.check_slow_table(path, count)
            lines.setdefault(line, {})[column] = cell
        yield sheet, iter(sorted(lines.items()))


def _ods_details(table: ElementTree.Element, sheet: Worksheet) -> Iterator[tuple[int, int, str]]:
    """Yields the line, column and text of each cell that the library misses.

    It also notes the merged cells and the hidden rows in the `sheet`.
    """
    line = 1
    for row in table.iter(f"{_ODS}table-row"):
        column, lines = 0, range(line, line + int(row.get(f"{_ODS}number-rows-repeated", 1)))
        if row.get(f"{_ODS}visibility", "visible") != "visible":
            sheet.set_aside.add(line)
        for cell in row:
            columns = range(column, column + int(cell.get(f"{_ODS}number-columns-repeated", 1)))
            if (span := int(cell.get(f"{_ODS}number-rows-spanned", 1))) > 1:
                sheet.merged.append((column, line, line + span - 1))
            if (content := _ods_cell(cell)) is not None:
                yield from ((its_line, place, content) for its_line in lines for place in columns)
            column = columns.stop
        line = lines.stop


def _ods_cell(cell: ElementTree.Element) -> str | None:
    """Returns an error, a time or a number with leading zeros, and None for any other cell."""
    types = [kind for key, kind in cell.items() if key.endswith("}value-type")]
    paragraph = cell.find(_PARAGRAPH)
    shown = "" if paragraph is None else "".join(paragraph.itertext())
    if "error" in types:
        return shown if text.is_error(shown) else "#ERROR!"
    if cell.get(f"{_ODS}formula") and not types and paragraph is None:
        return text.NO_STORED_VALUE
    if duration := cell.get(f"{_OFFICE}time-value"):
        amounts = re.findall(r"([\d.]+)([DHMS])", duration)
        scales = {"D": wall_clock.DAY_S, "H": 3600, "M": 60, "S": 1}
        seconds = sum(float(amount) * scales[unit] for amount, unit in amounts)
        return _as_text(timedelta(seconds=-seconds if duration.startswith("-") else seconds))
    number = text.number(cell.get(f"{_OFFICE}value", ""))
    is_padded = re.fullmatch(r"0\d+", shown) and float(shown) == number
    return shown if is_padded else None


def _from_days(days: float, day_zero: datetime) -> datetime | timedelta | float:
    """Returns what a cell that is formatted as a time holds, whichever format that is."""
    if abs(days) >= (datetime(9999, 1, 1) - day_zero).days:
        return days
    elapsed = timedelta(milliseconds=round(days * wall_clock.DAY_S * 1000))
    return elapsed if days < _LONGEST_DURATION_DAYS else day_zero + elapsed


def _as_text(value: Any, number_format: str = "") -> str:
    """Returns a cell's stored value. Its format counts only for the zeros of a name such as 007.

    A time always has its milliseconds, which tells it from one that was saved as text.
    """
    if type(value) is date:
        value = datetime.combine(value, time())
    if isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value)
    if isinstance(value, datetime) and (value - _DAY_ZERO).days in range(_LONGEST_DURATION_DAYS):
        value -= _DAY_ZERO
    if isinstance(value, timedelta):
        milliseconds = round(value.total_seconds() * 1000)
        minutes, rest = divmod(abs(milliseconds), 60_000)
        sign = "-" if milliseconds < 0 else ""
        return f"{sign}{minutes // 60:02}:{minutes % 60:02}:{rest / 1000:06.3f}"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and re.fullmatch("00+", number_format):
        return str(value).zfill(len(number_format))
    return str(value).strip()
