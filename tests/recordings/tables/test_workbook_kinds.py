"""xlsx, xls and ods give the same text for the same stored values, whatever their formats."""

import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

from pipeline import read_recording
from pipeline.cohort.manifest import read_manifest
from pipeline.recordings.tables.workbooks import worksheets
from tests.codes import codes
from tests.cohort.sheets import problems_of, values

KINDS = [".xlsx", ".xls", ".ods"]
CALCEXT = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
ERRORS = {"#VALUE!": 0x0F, "#DIV/0!": 0x07, "#N/A": 0x2A, "#REF!": 0x17}  # with their codes in xls
FORMULA = "=1+1"  # that was never computed


def serial(value):
    """A spreadsheet stores a time as a number of days."""
    if isinstance(value, datetime):
        value -= datetime(1899, 12, 30)
    return value / timedelta(days=1) if isinstance(value, timedelta) else value


def save(path, rows):
    """A cell is a value, or a value with its format."""
    cells = [[c if isinstance(c, tuple) else (c, "General") for c in row] for row in rows]
    {".xlsx": save_xlsx, ".xls": save_xls, ".ods": save_ods}[path.suffix](path, cells)
    return path


def save_xlsx(path, rows):
    book = openpyxl.Workbook()
    for i, row in enumerate(rows, 1):
        for j, (value, form) in enumerate(row, 1):
            book.active.cell(i, j, serial(value)).number_format = form
    book.save(path)


def save_xls(path, rows):
    book = xlwt.Workbook()
    page = book.add_sheet("Sheet")
    for i, row in enumerate(rows):
        for j, (value, form) in enumerate(row):
            if value in ERRORS:
                page.row(i).set_cell_error(j, ERRORS[value])
            else:
                page.write(i, j, serial(value), xlwt.easyxf(num_format_str=form))
    book.save(path)


def save_ods(path, rows):
    document = OpenDocumentSpreadsheet()
    document.spreadsheet.addElement(page := Table(name="Sheet"))
    for row in rows:
        page.addElement(line := TableRow())
        for value, form in row:
            line.addElement(ods_cell(value, form))
    document.save(str(path))


def ods_cell(value, form):
    """As LibreOffice writes it."""
    if value == FORMULA:
        return TableCell(formula=f"of:{FORMULA}")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        duration = f"PT{minutes // 60:02.0f}H{minutes % 60:02.0f}M{seconds:06.3f}S"
        cell = TableCell(valuetype="time", timevalue="-" * (value < timedelta()) + duration)
    elif isinstance(value, datetime):
        cell = TableCell(valuetype="date", datevalue=value.isoformat().removesuffix("T00:00:00"))
    elif isinstance(value, bool):
        cell = TableCell(valuetype="boolean", booleanvalue=value)
    elif isinstance(value, int | float):
        cell = TableCell(valuetype="float", value=repr(value))
    elif value in ERRORS:
        cell = TableCell(formula="of:=1/0", valuetype="string", stringvalue="")
        cell.setAttrNS(CALCEXT, "value-type", "error")
    else:
        cell = TableCell(valuetype="string")
    cell.addElement(P(text=str(value).zfill(len(form) if form == "000" else 0)))
    return cell


def with_text(values, forms, text):
    return st.tuples(values, st.sampled_from(forms)).map(lambda cell: (cell, text(cell[0])))


def clock_text(milliseconds):
    hours, rest = divmod(abs(milliseconds), 3_600_000)
    return f"{'-' * (milliseconds < 0)}{hours:02}:{rest // 60_000:02}:{rest % 60_000 / 1000:06.3f}"


DURATIONS = st.builds(
    lambda count, step: timedelta(milliseconds=count * step),
    st.integers(-600, 3000),
    st.sampled_from([100, 1000, 60_000]),
)
DATES = st.builds(
    lambda days, seconds: datetime(2020, 1, 1) + timedelta(days, seconds),
    st.integers(0, 2000),
    st.sampled_from([0, 52_330]),
)
CELLS = st.one_of(
    with_text(
        DURATIONS,
        ["h:mm", "hh:mm:ss", "[h]:mm:ss", "mm:ss.0"],
        lambda value: clock_text(value // timedelta(milliseconds=1)),
    ),
    with_text(DATES, ["yyyy-mm-dd", "dd/mm/yyyy hh:mm", "h:mm"], str),
    with_text(st.integers(-999, 10**9), ["General", "0.00", "#,##0"], str),
    with_text(st.integers(0, 99), ["000"], "{:03}".format),
    with_text(st.integers(-999, 999).map(lambda n: n + 0.125), ["0", "0.0", "0%"], str),
    with_text(st.booleans(), ["General"], str),
    with_text(st.sampled_from([*ERRORS, "007", "05:00", "é & <b>"]), ["General"], str),
)


@settings(max_examples=40)
@given(st.lists(st.lists(CELLS, min_size=1, max_size=6), min_size=1, max_size=4))
def test_each_kind_gives_the_stored_values(rows):
    expected = [(line, [text for _, text in row]) for line, row in enumerate(rows, 1)]
    with tempfile.TemporaryDirectory() as folder:
        for kind in KINDS:
            path = save(Path(folder, f"a{kind}"), [[cell for cell, _ in row] for row in rows])
            assert worksheets(path)[0].rows == expected, kind


@pytest.mark.parametrize("kind", [".xlsx", ".ods"])
@pytest.mark.parametrize("field", ["syncope", "group"])
def test_a_formula_without_a_stored_value_is_refused(tmp_path, kind, field):
    rows = [["subject", "files", "tilt", field], ["a", "a.csv", 300, FORMULA]]
    path = save(tmp_path / f"a{kind}", rows)
    assert codes(problems_of(read_manifest, path, need_labels=False)) == ["failed_formula_in_field"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("form", ["h:mm", "[h]:mm:ss"])
def test_minutes_that_were_stored_as_hours_are_read_as_typed(tmp_path, kind, form):
    def typed(minutes, seconds):
        return timedelta(hours=minutes, minutes=seconds), form

    rows = [
        ["subject", "files", "tilt (mm:ss)", "syncope (mm:ss after tilt)"],
        ["a", "a.csv", typed(5, 0), typed(32, 10)],
        ["b", "b.csv", typed(4, 30), typed(0, 45)],
    ]
    cohort = read_manifest(save(tmp_path / f"a{kind}", rows), need_labels=False)
    assert (values(cohort, "tilt"), values(cohort, "syncope")) == ([300, 270], [2230, 315])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("first_s", [9 * 3600, -300])
def test_a_tables_seconds_count_though_its_format_hides_them(tmp_path, kind, first_s):
    rows = [[(timedelta(seconds=first_s + 5 * n), "h:mm"), 70 + n % 7] for n in range(90)]
    times = read_recording(save(tmp_path / f"a{kind}", [["Time", "HR"], *rows])).signals["HR"].times
    assert_allclose(times, min(first_s, 0) + 5 * np.arange(90))
