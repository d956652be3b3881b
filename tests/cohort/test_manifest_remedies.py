"""What a manifest's messages suggest is pasted, and gives the cohort that the lab meant."""

import pytest

from tests.codes import the_one
from tests.cohort.sheets import problems_in, sheet, values
from tests.remedies import advised

TILTS = {"tilt": [300, 310, 320]}
UNUSED = [None] * 3
# The code, the columns, the field, and its true values under each alternative in turn.
WARNINGS = [
    ("constant_ntg", TILTS | {"NTG": [900] * 3}, "ntg", [[1200, 1210, 1220], [900] * 3, UNUSED]),
    ("constant_ntg", TILTS | {"NTG": [20] * 3}, "ntg", [[1500, 1510, 1520], [1200] * 3, UNUSED]),
    ("minutes_unlike_tilt", {"syncope (min)": [20, ""]}, "syncope", [[1500, None], [1200, None]]),
    ("guessed_times_precede_tilt", {"LOC (s)": [21, ""]}, "syncope", [[321, None]]),
    ("unused_ntg_time", {"Time to GTN": [600, ""]}, "ntg", [[900, None]]),
    ("unused_end_time", {"Erholung": [900, 950]}, "tilt_down", [[900, 950], [1200, 1250]]),
    ("unused_end_time", {"Omdlenie": [700, ""]}, "syncope", [[700, None], [1000, None]]),
    ("unused_tilt_time", {"tilt": [70, 70], "Tilt start": [300, 310]}, "tilt", [[300, 310]]),
    ("unused_centre", {"Hospital": list("AABB")}, "centre", [list("AABB")]),
    ("unused_patient_id", {"N° dossier": [7, 7, 8]}, "group", [["7", "7", "8"]]),
]


def without_plain_tilt(columns):
    return "tilt" if any(heading.startswith("tilt (") for heading in columns) else ""


@pytest.mark.parametrize(("code", "columns", "field", "truths"), WARNINGS)
def test_each_alternative_gives_the_values_that_it_stands_for(
    tmp_path, code, columns, field, truths
):
    without = without_plain_tilt(columns)
    warning = the_one(sheet(tmp_path, columns, without=without).warnings, code)
    cohorts = [sheet(tmp_path, columns, without=without, **keys) for keys in advised(warning)]
    assert [values(cohort, field) for cohort in cohorts] == truths
    if code != "unused_tilt_time":  # which is then said of the column that was displaced
        assert not any(cohort.warnings for cohort in cohorts)


@pytest.mark.parametrize(
    "columns",
    [
        {"Time to syncope": [22, ""]},
        {"Time to syncope": [600_000, ""]},
        {"tilt (hh:mm)": [1402, 910], "Erholung": [1430, 955]},
    ],
    ids=["minutes", "ms", "hhmm"],
)
def test_numbers_that_may_not_be_seconds_get_no_override(tmp_path, columns):
    cohort = sheet(tmp_path, columns, without=without_plain_tilt(columns))
    assert advised(the_one(cohort.warnings, "unused_end_time")) == []


@pytest.mark.parametrize(
    ("field", "columns"),
    [
        ("label", {"Palacz": [0, 1]}),
        ("label", {"Smoker": ["yes", "no"]}),
        ("tilt", {"Dawka (µg)": [400, 300]}),
    ],
)
def test_an_unrelated_column_is_not_offered_for_a_missing_one(tmp_path, field, columns):
    problem = the_one(problems_in(tmp_path, columns, without=field), "required_columns_missing")
    assert advised(problem) == [{"fields": {field: "YOUR HEADING"}}]


def test_an_unclear_measure_is_left_unused(tmp_path):
    columns = {"weight (stone)": [11, 12], "age": [30, 40]}
    problem = the_one(problems_in(tmp_path, columns), "measure_heading_unclear")
    (keys,) = advised(problem)
    cohort = sheet(tmp_path, columns, **keys)
    assert (values(cohort, "weight_kg"), values(cohort, "age")) == ([None, None], [30, 40])


def test_a_third_label_is_pooled_or_predicted(tmp_path):
    columns = {"label": ["VVS", "normal", "POTS"] * 2}
    problem = the_one(problems_in(tmp_path, columns), "third_label")
    pooled, apart = (sheet(tmp_path, columns, **keys) for keys in advised(problem))
    assert [pooled.classes.index(label) for label in values(pooled, "label")] == [1, 0, 1] * 2
    assert (values(apart, "label"), len(apart.classes)) == (columns["label"], 3)


@pytest.mark.parametrize("labels", [[1, 0, 1, 0, 1, 0, 9, 9], ["yes", "no", "yes", "no", "noo"]])
def test_a_code_or_a_slip_is_not_pooled_with_the_positives(tmp_path, labels):
    problem = the_one(problems_in(tmp_path, {"label": labels}), "third_label")
    assert not any("negative" in keys for keys in advised(problem))


def test_minutes_under_a_heading_of_the_labs_own_count_from_either_origin(tmp_path):
    columns = {"tilt (min)": [5, 6], "Sub orto (min)": [20, 30]}
    cohort = sheet(tmp_path, columns, without="tilt", fields={"tilt_down": "Sub orto (min)"})
    advice = advised(the_one(cohort.warnings, "may_be_a_duration"))
    cohorts = [sheet(tmp_path, columns, without="tilt", **keys) for keys in advice]
    assert [values(cohort, "tilt_down") for cohort in cohorts] == [[1500, 2160], [1200, 1800]]
