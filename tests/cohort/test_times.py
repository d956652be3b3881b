from datetime import datetime

import pytest

from pipeline.cohort.moments import seconds_in
from pipeline.recordings.recording import Event, Recording
from tests.codes import codes, the_one
from tests.cohort.sheets import problems_in, sheet, values
from tests.remedies import advised


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("tilt", ["14.32.10", "9h05", "14:32 Uhr"], ["14:32:10", "9:05:00", "14:32:00"]),
        ("tilt", ["5 Minuten", "5m30s", "5'10"], [300, 330, 310]),
        ("tilt", ["1,201.5", "1.201,5", "1 201", "1'201"], [1201.5, 1201.5, 1201, 1201]),
        ("tilt", ["14:32", "09:15"], ["14:32:00", "09:15:00"]),
        ("tilt", ["05:10", "10:00"], ["05:10", "10:00"]),
        ("tilt", list(range(600, 612)), sorted(range(600, 612), key=lambda t: str(t - 600))),
        ("tilt", ["5:10 min", "0 days 00:05:10", "9.05 pm"], [310, "00:05:10", "9:05 pm"]),
        ("tilt (mm:ss)", ["14:32", "09:15"], [872, 555]),
        ("tilt (hh:mm)", ["0915", "14.3"], ["9:15:00", "14:30:00"]),
        ("tilt (s)", ["0915", "0.003"], [915, 0.003]),
        ("tilt (ms)", [300000, 1500], [300, 1.5]),
    ],
)
def test_tilts(tmp_path, heading, cells, expected):
    cohort = sheet(tmp_path, {heading: cells}, without="tilt")
    assert (values(cohort, "tilt"), cohort.warnings) == (expected, [])


@pytest.mark.parametrize(
    ("columns", "code"),
    [
        ({"tilt": ["0915", "1040"]}, "time_of_day_as_number"),
        ({"tilt": ["14,32", "9,15"]}, "time_of_day_as_number"),
        ({"tilt": [915, 1050], "tilt_down": [945, 1125]}, "time_of_day_as_number"),
        ({"tilt": [143210, 91500]}, "time_of_day_as_number"),
        ({"tilt": [0.003472, 0.5]}, "time_as_fraction_of_day"),
        ({"tilt": [45355.6056, 45356.4]}, "time_as_fraction_of_day"),
        ({"tilt": ["2024-03-04", "04.03.2024"]}, "date_instead_of_time"),
        ({"syncope (beats)": [700, ""]}, "time_heading_unclear"),
        ({"syncope (min after lunch)": [7, ""]}, "time_heading_unclear"),
        ({"syncope": ["#REF!", ""]}, "failed_formula_in_field"),
        ({"syncope (mm:ss)": [700, ""]}, "time_lacks_colons"),
    ],
)
def test_times_that_are_not_what_they_seem(tmp_path, columns, code):
    assert codes(problems_in(tmp_path, columns)) == [code]


def test_a_time_cannot_count_from_what_has_none(tmp_path):
    (problem,) = problems_in(tmp_path, {"syncope (min after NTG)": [7, ""]})
    assert (problem.code, problem.facts["origin"]) == ("origin_without_time", "ntg")


@pytest.mark.parametrize(
    ("cells", "code"),
    [
        (["10:05", "11:20"], "tilt_read_as_mm_ss"),
        ([915, 1040], "tilt_may_be_time_of_day"),
        ([5, 10], "tilt_may_be_minutes"),
    ],
)
def test_a_doubtful_tilt_is_a_warning(tmp_path, cells, code):
    assert codes(sheet(tmp_path, {"tilt": cells}).warnings) == [code]


def lines_taken_for_never(cohort):
    return the_one(cohort.warnings, "zero_means_never").facts["lines"]


def test_words_for_what_did_not_happen(tmp_path):
    cells = ["Faint", "nein", "aucune", "no aplica", "não", "geen syncope", "k.A.", "---"]
    assert values(sheet(tmp_path, {"syncope": cells}), "syncope") == ["Faint"] + [None] * 7


def test_an_end_time_that_is_not_known_is_a_warning(tmp_path):
    cohort = sheet(tmp_path, {"syncope": [900, "unbekannt", 0, "?"]})
    assert values(cohort, "syncope") == [900, None, None, None]
    # Lines 3 and 5 are controls, whose labels say that they did not faint.
    assert the_one(cohort.account, "no_faint_by_label").facts["lines"] == [3, 5]
    assert the_one(cohort.warnings, "time_not_known").facts["lines"] == [4]


def test_a_time_after_a_tilt_that_is_a_marker(tmp_path):
    columns = {"tilt": ["Up", 300], "Syncope (min after tilt)": [12, "2:30"]}
    recording = Recording({}, [Event(100, "up")])
    found = [seconds_in(recording, s.syncope, "") for s in sheet(tmp_path, columns).subjects]
    assert found == [820, 450]


def test_tests_that_would_all_last_seconds_show_hours_and_minutes(tmp_path):
    cohort = sheet(tmp_path, {"tilt": ["10:05", "11:20"], "tilt_down": ["10:35", "12:05"]})
    assert values(cohort, "tilt") == ["10:05:00", "11:20:00"]


@pytest.mark.parametrize("zero", ["0", "0.0", "0,00", "00:00", "00:00:00"])
def test_no_zero_is_dropped_without_a_warning(tmp_path, zero):
    cohort = sheet(tmp_path, {"syncope": [900, zero]})
    assert values(cohort, "syncope") == [900, None] and lines_taken_for_never(cohort) == [3]
    after = sheet(tmp_path, {"syncope (s after tilt)": [zero, zero]})  # of a case and a control
    assert values(after, "syncope") == [300, None] and lines_taken_for_never(after) == [3]


@pytest.mark.parametrize("cell", ["nicht aufgetreten", "no hubo", "não ocorreu", "n. v. t."])
def test_phrases_for_what_did_not_happen(tmp_path, cell):
    assert values(sheet(tmp_path, {"syncope": [900, cell]}), "syncope") == [900, None]


def test_a_date_with_a_dotted_time(tmp_path):
    tilt = sheet(tmp_path, {"tilt": ["04.03.2024 14.32", 300]}).subjects[0].tilt
    assert seconds_in(Recording({}, start=datetime(2024, 3, 4, 14, 30)), tilt, "") == 120


def test_times_that_may_count_from_the_tilt_are_asked_about(tmp_path):
    columns = {"tilt": [300, 310, 320], "NTG (min)": [20] * 3, "Syncope (min)": [22, "", 24]}
    (problem,) = problems_in(tmp_path, columns)
    assert problem.code == "constant_ntg_minutes"
    from_tilt, from_start, _ = (sheet(tmp_path, columns, **keys) for keys in advised(problem))
    assert values(from_tilt, "ntg") == [1500, 1510, 1520]
    assert values(from_tilt, "syncope") == [1620, None, 1760]
    assert values(from_start, "syncope") == [1320, None, 1440]
    assert not from_tilt.warnings + from_start.warnings
    doses = sheet(tmp_path, {"tilt": [300, 310, 320], "NTG": [400] * 3})
    assert advised(the_one(doses.warnings, "constant_ntg"))[-1] == {"fields": {"ntg": ""}}


def test_a_faint_at_999_seconds_is_no_code(tmp_path):
    assert values(sheet(tmp_path, {"syncope": [999, ""]}), "syncope") == [999, None]
    assert values(sheet(tmp_path, {"syncope": [900, 999]}), "syncope") == [900, None]


@pytest.mark.parametrize(("count", "read"), [(3, 999), (9, None)])
def test_999_among_its_neighbours_is_a_time_unless_it_is_far_more_common(tmp_path, count, read):
    times = [985, 992, 1004, 1004, 1011, *[999] * count]
    found = sheet(tmp_path, {"tilt": [400] * len(times), "ntg": times})
    assert sorted(values(found, "ntg"), key=str) == sorted([*times[:5], *[read] * count], key=str)
    assert bool(found.warnings) == (read is None)
