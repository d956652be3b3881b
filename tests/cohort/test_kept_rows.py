import pytest

from pipeline.cohort.manifest import read_manifest
from pipeline.errors import InputError
from tests.cohort.sheets import values
from tests.recordings.exports import write

REDCAP = """\
record_id,redcap_repeat_instrument,redcap_repeat_instance,age,dose,result,file,tilt_start
1,,,30,,,,
1,medication,1,,5,,,
1,tilt_test,1,,,1,a.csv,300
1,tilt_test,2,31,,0,b.csv,310
2,,,60,,,,
2,tilt_test,1,,,0,c.csv,320
3,,,70,,,,
"""


def test_redcaps_repeated_rows_are_tests_of_people(tmp_path):
    cohort = read_manifest(write(tmp_path / "a.csv", REDCAP))
    assert values(cohort, "id") == ["1-1", "1-2", "2-1"]
    assert values(cohort, "group") == ["1", "1", "2"]
    assert values(cohort, "age") == [30, 31, 60]
    assert values(cohort, "tilt") == [300, 310, 320]
    assert cohort.extra["dose"].isna().all()  # another form's row may be of any time
    assert any("No test, so left out: 3." in line for line in cohort.account)
    assert not cohort.warnings
    with pytest.raises(InputError, match="line 5: no tilt"):
        read_manifest(write(tmp_path / "a.csv", REDCAP.replace("310", "")))


def test_redcaps_events_name_the_tests(tmp_path):
    rows = ["id,Event Name,sex,label,files,tilt", "1,intake,F,,,", "1,first,,yes,a,9:00:00"]
    cohort = read_manifest(write(tmp_path / "a.csv", "\n".join([*rows, "1,second,,no,b,9:00:00"])))
    assert values(cohort, "id") == ["1-first", "1-second"]
    assert values(cohort, "sex") == ["female"] * 2


def test_a_footnote_is_a_remark_but_a_bare_name_is_an_incomplete_test(tmp_path):
    content = "subject,label,files,tilt\na,yes,a,300\nb,no,b,300\n"
    cohort = read_manifest(write(tmp_path / "a.csv", content + "* on a beta blocker\n"))
    assert values(cohort, "id") == ["a", "b"]
    assert "Left out as remarks: line 4." in cohort.account
    with pytest.raises(InputError, match="line 4: no tilt"):
        read_manifest(write(tmp_path / "a.csv", content + "T09,,,\n"))
