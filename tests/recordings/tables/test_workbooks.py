from datetime import time

import openpyxl
import pytest

from pipeline.cohort.manifest import read_manifest
from pipeline.recordings.tables.workbooks import worksheets
from tests.cohort.sheets import values
from tests.recordings.exports import book

ROWS = [
    ["subject", "label", "files", "tilt", "group"],
    ["007", "yes", "é.csv", time(14, 32, 10), "Ann"],
    [8, "no", "b.csv", 310.5, ""],
]


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_every_kind_of_workbook_gives_the_same(tmp_path, kind):
    sheets = {"Tests": [[], *ROWS], "Cover": [["", "2024"]]}
    path = book(tmp_path / f"a.{kind}", sheets, merged=[(2, 3, 4, 4)], hidden=[4])
    assert worksheets(path)[1].rows == [(1, ["", "2024"])]
    cohort = read_manifest(path)
    assert values(cohort, "id") == ["007", "8"]
    assert values(cohort, "tilt") == ["14:32:10.000", 310.5]
    assert values(cohort, "group") == ["ann", "ann"]
    assert "read like the others: lines 4 (8)." in cohort.warnings[0]


def test_a_row_that_is_struck_through_is_named(tmp_path):
    opened = openpyxl.load_workbook(path := book(tmp_path / "a.xlsx", {"Tests": ROWS}))
    opened.active["A2"].font = openpyxl.styles.Font(strike=True)
    opened.save(path)
    assert "lines 2 (007)." in read_manifest(path).warnings[0]
