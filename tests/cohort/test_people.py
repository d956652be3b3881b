import pytest

from tests.codes import codes
from tests.cohort.sheets import sheet, values
from tests.remedies import advised

PAIRS = ["a", "a", "b", "b", "c", "c"]


@pytest.mark.parametrize(
    "columns",
    [
        {"Group": PAIRS, "sex": "FFMMFM"},
        {"Patient ID": PAIRS, "age": [20, 21, 30, 62, 40, 40]},
        {"Group": ["VVS", "POTS"] * 3},
        {"Group": ["patient", "control"] * 2, "sex": "FFFF"},
    ],
)
def test_a_group_that_is_no_person_is_warned_of_and_the_advice_works(tmp_path, columns):
    (warning,) = sheet(tmp_path, columns).warnings
    assert warning.code == "group_is_not_a_person"
    cohort = sheet(tmp_path, columns, **advised(warning)[0])
    assert (set(values(cohort, "group")), cohort.warnings) == ({None}, [])


def test_one_person_may_age_between_tests(tmp_path):
    columns = {"Group": PAIRS, "sex": "FFMM  ", "age": [20, 27, 30, "", 40, 40]}
    assert not sheet(tmp_path, columns).warnings


@pytest.mark.parametrize(
    "columns", [{"Gruppe": ["VVS", "Kontrolle"] * 3}, {"redcap_event_name": ["baseline_arm_1"] * 6}]
)
def test_an_arm_or_an_events_name_is_not_offered_as_a_field(tmp_path, columns):
    assert codes(sheet(tmp_path, columns).warnings) == []


@pytest.mark.parametrize("heading", ["Age/Sex", "Sex, age (years)", "Alter/Geschlecht"])
def test_age_and_sex_in_one_cell(tmp_path, heading):
    cohort = sheet(tmp_path, {heading: ["23/F", "M 61", "40 y, female", "7M", "n/a"]})
    assert values(cohort, "age") == [23, 61, 40, 7, None]
    assert values(cohort, "sex") == ["female", "male", "female", "male", None]


def test_a_code_for_missing_is_no_person_and_no_centre(tmp_path):
    cells = ["a", "-99", "-99", "##USER_MISSING_96##"]
    cohort = sheet(tmp_path, {"group": cells, "centre": cells})
    assert values(cohort, "group") == values(cohort, "centre") == ["a", None, None, None]
