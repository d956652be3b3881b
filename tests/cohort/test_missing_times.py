import pytest

from pipeline.cohort.moments import seconds_in
from pipeline.errors import Excluded
from pipeline.recordings.recording import Recording
from tests.codes import codes, refused
from tests.cohort.sheets import problems_in, sheet, values

CODES = ["##USER_MISSING_96##", "NASK", ".a"]


@pytest.mark.parametrize("cell", [*CODES, "#N/A", "unknown"])
def test_only_the_label_makes_a_code_mean_no_faint(tmp_path, cell):
    cohort = sheet(tmp_path, {"syncope": [900, cell]})
    assert (values(cohort, "syncope"), cohort.warnings) == ([900, None], [])


@pytest.mark.parametrize("field", ["syncope", "tilt_down", "ntg"])
@pytest.mark.parametrize("cell", CODES)
def test_a_code_in_words_excludes_any_other_test(tmp_path, field, cell):
    subject = sheet(tmp_path, {field: [cell, 900]}).subjects[0]
    with refused("marker_not_found", Excluded):
        seconds_in(Recording({}), getattr(subject, field), field)


@pytest.mark.parametrize("cell", ["-99", "unknown", "?", "0", "missing", "fehlt"])
def test_a_fainters_code_is_an_unknown_time(tmp_path, cell):
    cohort = sheet(tmp_path, {"syncope": [cell, "", cell, "", 900]})
    assert codes(cohort.warnings) == ["time_not_known"]


@pytest.mark.parametrize("field", ["syncope", "tilt_down", "ntg", "group", "centre"])
@pytest.mark.parametrize("cell", ["#VALUE!", "#N/A", "#NV"])
def test_an_error_is_refused(tmp_path, field, cell):
    assert codes(problems_in(tmp_path, {field: [cell, 900]})) == ["failed_formula_in_field"]
