"""Columns of cells that know which line of their file each row came from."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.errors import InputError
from pipeline.messages import Message
from pipeline.recordings.tables import heading_grammar, table_messages
from pipeline.recordings.tables.text import BLANKS, ERRORS, is_blank, number, tidy

_GROUPED = r"^[+-]?[1-9]\d{{0,2}}({mark}\d{{3}})+{rest}$"
_EITHER = re.compile(r"[+-]?(0|[1-9]\d{0,2}([.,]\d{3})*)")  # whose mark may be of either kind
_BLANKS = pa.array(sorted(BLANKS))


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    header: list[str]
    columns: dict[int, pa.ChunkedArray]  # by position in the header; only those that were asked for
    line: Callable[[int], int]  # called for messages only, so it may be slow
    decimal_commas: bool = True  # whether `1,346` is about one where nothing else tells

    def where(self, row: int) -> str:
        return f"{self.path.name}, line {self.line(int(row))}"

    def only(self, rows: list[int] | np.ndarray) -> "Table":
        places = pa.array(rows, pa.int64())
        columns = {i: cells.take(places) for i, cells in self.columns.items()}
        return replace(self, columns=columns, line=lambda row: self.line(rows[row]))

    def text(self, column: int) -> list[str]:
        cells = _as_text(self.columns[column]).to_pylist()
        return [tidy(cell) if cell else "" for cell in cells]

    def filled(self, column: int) -> list[tuple[int, str]]:
        """The rows and texts of a column that is mostly empty."""
        cells = _blanked(_as_text(self.columns[column]))
        rows = np.flatnonzero(cells.is_valid().to_numpy())
        return list(zip(rows.tolist(), map(tidy, cells.drop_null().to_pylist()), strict=True))

    def wordy(self, column: int) -> list[int]:
        """The rows whose cell begins with a word."""
        cells = self.columns[column]
        is_text = pa.types.is_string(cells.type)
        rows = np.flatnonzero(_matching(cells, r"^\W*\pL")).tolist() if is_text else []
        return [row for row in rows if not is_blank(cells[row].as_py())]

    def first(self, column: int) -> str:
        """The first cell that is not blank."""
        cells = _blanked(_as_text(self.columns[column].drop_null()[:1000])).drop_null()
        return tidy(cells[0].as_py()) if len(cells) else ""

    def holds(self, column: int, cell: str) -> bool:
        cells = self.columns[column]
        return pa.types.is_string(cells.type) and bool(pc.any(pc.equal(cells, cell)).as_py())

    def numbers(self, column: int) -> np.ndarray:
        """The column as floats, NaN where it is blank."""
        cells = self._without_thousands(column)
        try:
            values = _floats(cells)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            self._refuse_lists(column, cells)
            cells = self._with_decimal_points(column, cells)
            try:
                values = _floats(cells)
            except pa.ArrowInvalid:
                texts = enumerate(cells.to_pylist())
                row = next((i for i, cell in texts if cell and number(cell) is None), 0)
                raise self._refusal(column, row, table_messages.cell_not_a_number) from None
        values[np.isinf(values)] = np.nan
        if pa.types.is_string(cells.type):
            self._refuse_thousands(column, cells, values)
        return values

    def refuse_failed_formulas(self, column: int) -> None:
        """To `numbers`, such a cell is a gap."""
        if pa.types.is_string(self.columns[column].type):
            for row, cell in enumerate(self.columns[column].to_pylist()):
                if cell and cell.strip().lower() in ERRORS:
                    raise self._refusal(column, row, table_messages.cell_formula_failed)

    def _without_thousands(self, column: int) -> pa.ChunkedArray:
        """Where every value reads like `1,346`, the table's other numbers say what the mark is."""
        cells = self.columns[column]
        if not pa.types.is_string(cells.type):
            return cells
        first = (cell.strip() for cell in cells[:300].to_pylist() if cell and not is_blank(cell))
        if not all(map(_EITHER.fullmatch, first)) or not _matching(cells, "[,.]").any():
            return cells
        if heading_grammar.is_time(heading_grammar.split_unit(self.header[column])[0]):
            return cells  # some devices write the time with another mark than the rest
        self._refuse_lists(column, cells)
        bare = _blanked(cells)
        for mark, other in (",.", ".,"):
            grouped = _matching(bare, _GROUPED.format(mark=f"[{mark}]", rest=""))
            fits = grouped | _matching(bare, r"^[+-]?(0|\d{2,3})$") | bare.is_null().to_numpy()
            if not grouped.any() or not fits.all():
                continue
            if self._decimal_marks == {other} or _matching(bare, f"[{mark}].*[{mark}]").any():
                return pc.replace_substring(bare, mark, "")
            if mark == "," and mark not in self._decimal_marks and not self.decimal_commas:
                raise self._refusal(
                    column, int(np.argmax(grouped)), table_messages.decimal_or_thousands
                )
        return cells

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """Those that the first rows use in a number where they cannot separate thousands."""
        marks = set()
        for cells in self.columns.values():
            for cell in cells[:300].to_pylist() if pa.types.is_string(cells.type) else ():
                if cell and number(cell) is not None and not _EITHER.fullmatch(cell.strip()):
                    marks |= set(cell) & set(",.")
        return marks

    def _with_decimal_points(self, column: int, cells: pa.ChunkedArray) -> pa.ChunkedArray:
        cells = _blanked(_as_text(cells))
        cells = pc.replace_substring(cells, "−", "-")
        spaced = _matching(cells, _GROUPED.format(mark="[ '’\u00a0\u202f]", rest=r"([.,]\d+)?"))
        if spaced.any():
            joined = pc.replace_substring_regex(cells, "[ '’\u00a0\u202f]", "")
            cells = pc.if_else(pa.array(spaced), joined, cells)
        commas, points = _matching(cells, ","), _matching(cells, r"\.")
        if commas.any() and points.any():
            for mark, decimal in ((",", "."), (".", ",")):
                grouped = _matching(cells, _GROUPED.format(mark=f"[{mark}]", rest=r"([.,]\d+)?"))
                proven = _matching(cells, rf"[{mark}]\d{{3}}[{decimal}]").any()
                if proven and (grouped >= (commas if mark == "," else points)).all():
                    return pc.replace_substring(pc.replace_substring(cells, mark, ""), ",", ".")
            row = int(np.argmax(commas if commas.sum() <= points.sum() else points))
            raise self._refusal(column, row, table_messages.decimal_marks_mixed)
        return pc.replace_substring(cells, ",", ".")

    def _refuse_lists(self, column: int, cells: pa.ChunkedArray) -> None:
        """Among whole numbers, `607 649` is two intervals, and so is `727,646` if all are so."""
        texts = _blanked(_as_text(cells))
        rows = np.flatnonzero(_matching(texts, r"^\d{3,4}([ ,;|/]+\d{3,4})+$"))
        if not len(rows) or not _matching(texts, r"^\d+$").any():
            return
        lists = {row: re.split(r"\D+", texts[row].as_py()) for row in rows[:500].tolist()}
        alike = [row for row, (a, b, *_) in lists.items() if 0.7 < int(a) / max(int(b), 1) < 1.4]
        with_commas = min(_matching(texts, ",").sum(), 500)
        is_surely_a_list = any("," not in texts[row].as_py() for row in alike)
        if is_surely_a_list or len(alike) > 0.9 * with_commas:
            raise self._refusal(column, alike[0], table_messages.number_or_intervals)

    def _refuse_thousands(self, column: int, cells: pa.ChunkedArray, values: np.ndarray) -> None:
        """Among 950 and 987, `1.020` is more likely a thousand and twenty than about one."""
        fractional = np.abs(values - np.rint(values)) > 0
        if not fractional.any() or np.abs(values[fractional]).max() >= 100:
            return
        grouped = _matching(cells, _GROUPED.format(mark=r"\.", rest=""))
        plain = values[~grouped & ~np.isnan(values)]
        if (grouped >= fractional).all() and len(plain) and 100 <= np.median(plain) < 1000:
            raise self._refusal(
                column, int(np.argmax(grouped)), table_messages.decimal_or_thousands
            )

    def _refusal(self, column: int, row: int, fault: Callable[[str, str], Message]) -> InputError:
        cell = str(self.columns[column][row])[:30]
        return InputError(fault(cell, self.header[column]).at(self.where(row)))


def _as_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    if getattr(cells.type, "tz", None):  # on Windows, Arrow may know no time zones. Python does.
        stamps = [stamp and stamp.isoformat(" ") for stamp in cells.to_pylist()]
        return pa.chunked_array([stamps], pa.string())
    return pc.cast(cells, pa.string())


def _floats(cells: pa.ChunkedArray) -> np.ndarray:
    return np.array(pc.cast(cells, pa.float64(), safe=False).to_numpy(), dtype=float)


def _blanked(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    cells = pc.utf8_trim_whitespace(cells)
    return pc.if_else(pc.is_in(pc.utf8_lower(cells), _BLANKS), None, cells)


def _matching(cells: pa.ChunkedArray, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(cells, pattern).fill_null(False).to_numpy()
