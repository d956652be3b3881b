import pickle

import pandas as pd
import pytest

from pipeline.cohort.manifest import read_manifest
from pipeline.cohort.rows import BadManifest
from pipeline.cohort.time_messages import Notation
from pipeline.errors import InputError
from tests.codes import codes, refused, the_one
from tests.cohort.sheets import problems_in, sheet, values, workbook
from tests.recordings.exports import write
from tests.remedies import advised

OWN = {
    "Onderzoeksnummer": ["t1", "t2", "t3"],
    "Patiënt": ["p1", "p1", "p2"],
    "Uitslag": ["positief", "negatief", "negatief"],
    "Bestand": ["a.csv", "b.csv", "c.csv"],
    "Start kanteling (min)": [5, 5, 10],
    "Tijd syncope": [900, "nee", "n.v.t."],
    "Leeftijd": ["34 jaar", 35, "onbekend"],
    "Afdeling": ["A", "B", "C"],
}
ALL = "subject label files tilt"


def test_a_labs_own_sheet_is_read_and_accounted_for(tmp_path):
    cohort = sheet(tmp_path, OWN, without=ALL)
    assert [(s.id, s.group, s.tilt, s.syncope, s.age) for s in cohort.subjects] == [
        ("t1", "p1", 300, 900, 34),
        ("t2", "p1", 300, None, 35),
        ("t3", "p2", 600, None, None),
    ]
    assert the_one(cohort.account, "fields_read").facts["headings"]["group"] == "Patiënt"
    assert the_one(cohort.account, "manifest_columns_unused").facts["headings"] == ["Afdeling"]
    assert the_one(cohort.account, "two_classes_read").facts["positive"] == "positief"
    times = the_one(cohort.account, "manifest_times_read").facts
    assert (times["notations"]["tilt"], times["units"]["tilt"]) == ({Notation.NUMBER}, "min")
    assert not cohort.warnings
    assert "Uitslag" not in cohort.extra


def test_a_dataframe_is_read_like_a_file(tmp_path):
    from_file, from_frame = sheet(tmp_path, OWN, without=ALL), read_manifest(pd.DataFrame(OWN))
    assert from_frame.account == from_file.account
    assert values(from_frame, "syncope") == values(from_file, "syncope")


def test_missing_columns_are_named_together_and_can_be_mapped(tmp_path):
    write(tmp_path / "a.csv", "time,SYS\n1,120\n")
    own = {"Badany": [1, 2], "Wynik": ["yes", "no"], "Plik": ["a.csv"] * 2, "Próba": [60, 70]}
    (problem,) = problems_in(tmp_path, own, without=ALL)
    assert (problem.code, problem.facts["headings"]) == ("required_columns_missing", ALL.split())
    fields = advised(problem)[0]["fields"]
    assert (fields["subject"], fields["files"]) == ("Badany", "Plik")
    problems = problems_in(tmp_path, own, without=ALL, fields=fields)
    unfilled = {p.facts["field"]: p.facts["heading"] for p in problems if "field" in p.facts}
    # No guess that could be wrong.
    assert unfilled == {"label": "YOUR HEADING", "tilt": "YOUR HEADING"}
    fields |= {"subject": "badany", "label": "Wynik", "tilt": "Próba (min)"}
    assert values(sheet(tmp_path, own, without=ALL, fields=fields), "tilt") == [3600, 4200]


@pytest.mark.parametrize(
    ("heading", "cells", "field", "expected"),
    [
        ("Time to syncope", [600, ""], "syncope", [900, None]),
        ("Time to GTN", [600, ""], "ntg", [900, None]),
        ("Dauer der Kippung", [600, 700], "tilt_down", [900, 1000]),
        ("Fin d'examen, $1", [600, 700], "tilt_down", [600, 700]),
        ("Omdlenie", [700, ""], "syncope", [700, None]),
        ("Synkope", ["Ohnmacht", ""], "syncope", ["Ohnmacht", None]),
        ("N° dossier", [7, 7], "group", ["7", "7"]),
        ("Nachname", ["A", "A"], "group", ["a", "a"]),
    ],
)
def test_an_unused_column_that_matters_is_warned_of(tmp_path, heading, cells, field, expected):
    columns, fields = {heading: cells, "Wiek": [30, 40]}, {"age": "Wiek"}
    (warning,) = sheet(tmp_path, columns, fields=fields).warnings
    cohort = sheet(tmp_path, columns, **advised(warning)[0])
    assert (values(cohort, field), values(cohort, "age")) == (expected, [30, 40])
    assert not cohort.warnings
    assert not sheet(tmp_path, columns, fields={field: ""}).warnings


def test_two_columns_for_one_field_are_not_guessed_between(tmp_path):
    columns = {"Outcome": ["yes", "no"], "Result": ["no", "yes"]}
    with pytest.raises(InputError) as error:
        sheet(tmp_path, columns, without="label")
    found = [sheet(tmp_path, columns, without="label", **each) for each in advised(error.value)]
    assert [values(cohort, "label") for cohort in found] == list(columns.values())


def test_a_column_of_answers_is_the_outcome_and_no_time(tmp_path):
    cohort = sheet(tmp_path, {"Synkope": ["nein", "ja"], "NTG": [0, 1]}, without="label")
    assert (cohort.classes, values(cohort, "label")) == (("nein", "ja"), ["nein", "ja"])
    assert values(cohort, "syncope") == values(cohort, "ntg") == [None, None]


def test_a_guessed_column_that_cannot_be_read_stops_nothing(tmp_path):
    cohort = sheet(tmp_path, {"Geslacht": [1, 2], "Gruppe": ["VVS", "Kontrolle"]})
    assert values(cohort, "sex") == values(cohort, "group") == [None, None]
    warning = the_one(cohort.warnings, "guessed_column_unreadable")
    assert (warning.facts["heading"], warning.facts["field"]) == ("Geslacht", "sex")
    assert cohort.extra["Geslacht"].tolist() == [1, 2]


def test_repeated_patients_can_be_named_by_their_files(tmp_path):
    columns = {"Patient ID": ["p", "p", "q"]}
    (problem,) = problems_in(tmp_path, columns, without="subject")
    assert problem.code == "duplicate_subject"
    cohort = sheet(tmp_path, columns, without="subject", **advised(problem)[0])
    assert values(cohort, "group") == ["p", "p", "q"]


def test_all_problems_come_at_once(tmp_path):
    columns = {"tilt": [300, "", 300], "age": [200, 30, 300], "sex": ["M", "F", 2]}
    with refused("manifest_problems") as error:
        sheet(tmp_path, columns | {"label": ["yes", "no", ""]}, without="files")
    problems = error.value.message.facts["problems"]
    assert [(problem.place, problem.code) for problem in problems] == [
        ("cohort.csv", "required_columns_missing"),
        ("cohort.csv, lines 2, 4", "measure_out_of_range"),
        ("cohort.csv, line 3", "blank_tilt"),
        ("cohort.csv, line 4", "blank_label"),
        ("cohort.csv, line 4", "ambiguous_sex"),
    ]
    assert (problems[0].facts["headings"], problems[1].facts["field"]) == (["files"], "age")
    assert all(str(problem) in str(error.value) for problem in problems)


def test_a_mapping_that_does_not_fit(tmp_path):
    with refused("unknown_field", name="tlit") as error:
        sheet(tmp_path, {"Wiek": [1, 2]}, fields={"tlit": "x"})
    assert "Did you mean tilt" in str(error.value)
    (problem,) = problems_in(tmp_path, {"Wiek": [1, 2]}, fields={"age": "Wik"})
    assert problem.code == "mapped_column_not_found"
    assert "Did you mean Wiek" in str(problem)


@pytest.mark.parametrize("total", ["Total", "Summe:", "Moyenne (n=2)"])
def test_a_row_of_totals_is_named_and_left_out(tmp_path, total):
    columns = {"subject": ["SD", "b", total], "label": [1, 0, 7]}
    cohort = sheet(tmp_path, columns | {"files": ["a", "b", ""], "tilt": [300, 300, ""]})
    assert values(cohort, "id") == ["SD", "b"]
    (warning,) = cohort.warnings
    assert (warning.code, warning.facts) == ("totals_left_out", {"line": 4, "cell": total})


def test_the_offered_mapping_is_whole_where_the_values_leave_no_choice(tmp_path):
    write(tmp_path / "a.csv", "time,SYS\n1,120\n")
    own = {"Badany": ["a", "b"], "Plik": ["a.csv"] * 2, "Wiek": [34, 50], "Płeć": ["K", "M"]}
    own |= {"Wynik": ["VVS", "normal"], "Próba": [300, 310]}
    with pytest.raises(InputError) as error:
        sheet(tmp_path, own, without=ALL)
    cohort = sheet(tmp_path, own, without=ALL, **advised(error.value)[0])
    assert (values(cohort, "label"), values(cohort, "tilt")) == (["VVS", "normal"], [300, 310])
    (problem,) = problems_in(tmp_path, own | {"Koniec": [900, 950]}, without=ALL)
    assert advised(problem)[0]["fields"]["tilt"] == "YOUR HEADING"


def test_an_angle_is_no_time(tmp_path):
    columns = {"Tilt start": [300, 310]}
    cohort = sheet(tmp_path, {"Tilt (°)": [70, 70]} | columns, without="tilt")
    assert values(cohort, "tilt") == [300, 310]
    columns["tilt"] = [70, 70]
    (warning,) = sheet(tmp_path, columns).warnings
    assert values(sheet(tmp_path, columns, **advised(warning)[0]), "tilt") == [300, 310]


@pytest.mark.parametrize(
    "columns",
    [
        {"Erholung": [900, 950]},
        {"Bajada": [900, 950]},
        {"tilt": ["14:02:00", "09:10:00"], "Koniec": ["14:30:00", "09:55:00"]},
    ],
)
def test_an_end_under_another_name_is_warned_of(tmp_path, columns):
    (warning,) = sheet(tmp_path, columns).warnings
    assert all(values(sheet(tmp_path, columns, **advised(warning)[0]), "tilt_down"))


def test_ditto_repeats_the_group_above(tmp_path):
    cohort = sheet(tmp_path, {"group": ["a", "idem", "b", '""""']})
    assert values(cohort, "group") == ["a", "a", "b", "b"]


def test_a_lone_quote_swallows_no_tests(tmp_path):
    with refused("lone_quote_in_manifest") as error:
        sheet(tmp_path, {"remark": ["a", '"', "b", "c"]})
    assert error.value.message.place == "cohort.csv, line 3"
    assert len(sheet(tmp_path, {"remark": ["a", '"two\nlines"', "b"]}).subjects) == 3


def test_a_sheet_with_a_test_a_column_is_named(tmp_path):
    path = write(tmp_path / "t", "subject,A,B\nlabel,1,0\nfiles,a,b\ntilt,300,300\n")
    with refused("manifest_transposed"):
        read_manifest(path)


def test_a_column_is_warned_of_though_another_warning_quotes_its_heading(tmp_path):
    header = ["subject", "label", "files", "tilt", "Erholung"]
    tests = [["a", "yes", "a.csv", 300, 900], ["b", "no", "b.csv", 300, 950]]
    sheets = {"Tests": [header, *tests], "Erholung": [["subject", "age"], ["a", 30]]}
    of_sheet, of_column = read_manifest(workbook(tmp_path / "c.xlsx", sheets)).warnings
    assert (of_sheet.code, of_sheet.facts["sheet"]) == ("manifest_sheet_not_read", "Erholung")
    assert (of_column.code, of_column.facts["heading"]) == ("unused_end_time", "Erholung")


def test_a_column_that_could_be_a_field_is_warned_of_once(tmp_path):
    (warning,) = sheet(tmp_path, {"Tijd syncope": [900, ""], "Zeit Synkope": [900, ""]}).warnings
    assert (warning.code, warning.facts["field"]) == ("ambiguous_columns_unused", "syncope")


def test_the_error_keeps_its_facts_between_processes(tmp_path):
    with pytest.raises(BadManifest) as error:
        sheet(tmp_path, {"age": [30, 200]}, without="files")
    copy = pickle.loads(pickle.dumps(error.value))
    assert (str(copy), copy.missing) == (str(error.value), ["files"])
    assert codes(copy.problems) == ["required_columns_missing", "measure_out_of_range"]
    assert copy.problems[1].facts["field"] == "age"


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Asystole (s)", [5, ""] * 3),
        ("Duration of LOC (s)", [21, ""] * 3),
        ("Dauer der Synkope", [21, ""] * 3),
        ("HR at syncope", [40, ""] * 3),
        ("SBP at tilt down", [60, 120] * 3),
        ("Participant Status", ["Set", "Not set"] * 3),
        ("Study ID", ["HUT"] * 6),
        ("Name", list("abcdef")),
    ],
)
def test_no_advice_is_given_that_cannot_be_relied_on(tmp_path, heading, cells):
    cohort = sheet(tmp_path, {heading: cells})
    assert not cohort.warnings
    assert set(cohort.headings) == {"subject", "label", "files", "tilt"}


def test_a_column_of_lengths_is_no_time(tmp_path):
    cohort = sheet(tmp_path, {"LOC (s)": [21, ""]})
    assert values(cohort, "syncope") == [None, None]
    told = sheet(tmp_path, {"LOC (s)": [21, ""]}, **advised(cohort.warnings[0])[0])
    assert values(told, "syncope") == [321, None]
