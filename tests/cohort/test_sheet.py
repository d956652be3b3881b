from datetime import time

from pipeline.cohort.manifest import read_manifest
from tests.codes import refused
from tests.cohort.sheets import sheet, values, workbook
from tests.remedies import advised

HEADER = ["subject", "label", "files", "tilt"]


def patients(*ids):
    return [HEADER, *([name, i % 2, "a.csv", 300] for i, name in enumerate(ids))]


def test_two_sheets_of_patients_are_asked_about(tmp_path):
    path = workbook(tmp_path / "c.xlsx", {"2023": patients(*"abc"), "Ward B": patients(*"de")})
    with refused("several_manifest_sheets", sheets=["2023", "Ward B"]) as error:
        read_manifest(path)
    chosen = [read_manifest(path, sheet=str(each["sheet"])) for each in advised(error.value)]
    assert [values(cohort, "id") for cohort in chosen] == [list("abc"), list("de")]
    assert chosen[1].account[0].code == "manifest_sheet_read"
    assert chosen[1].account[0].facts == {"sheet": "Ward B", "others": ["2023"]}
    with refused("manifest_sheet_not_found", wanted="Ward C") as error:
        read_manifest(path, sheet="Ward C")
    assert "Did you mean Ward B" in str(error.value)
    with refused("manifest_has_no_sheets"):
        sheet(tmp_path, {"age": [1, 2]}, sheet="2023")


def test_a_longer_codebook_and_an_empty_template_are_passed_over(tmp_path):
    codebook = [[name, "what it holds"] for name in HEADER * 5]
    sheets = {"Codebook": codebook, "Template": [HEADER], "Data": patients(*"ab")}
    assert values(read_manifest(workbook(tmp_path / "c.xlsx", sheets)), "id") == ["a", "b"]


def test_merged_cells_fill_down_and_a_header_may_have_two_rows(tmp_path):
    rows = [
        ["Test ID", "Patient", "Outcome", "File", "Tilt", None, "Age"],
        [None, None, None, None, "start", "end", "months"],
        ["a", "p", 1, "a.csv", 300, 900, 120],
        ["b", None, 0, "b.csv", 310, 910, None, None, "a remark"],
    ]
    merged = ["A1:A2", "B1:B2", "E1:F1", "B3:B4", "G3:G4"]
    cohort = read_manifest(workbook(tmp_path / "c.xlsx", {"s": rows}, merged))
    found = [(s.group, s.tilt, s.tilt_down, s.age) for s in cohort.subjects]
    assert found == [("p", 300, 900, 10), ("p", 310, 910, 10)]


def test_a_workbooks_time_of_day_is_not_minutes(tmp_path):
    rows = [HEADER, ["a", 1, "a.csv", "14:32"], ["b", 0, "b.csv", time(15, 10)]]
    cohort = read_manifest(workbook(tmp_path / "c.xlsx", {"s": rows}))
    assert values(cohort, "tilt") == ["14:32:00", "15:10:00"]
