import csv
import io
import tempfile
from datetime import time
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.cohort.manifest import read_manifest
from pipeline.errors import InputError
from tests.codes import refused, the_one
from tests.cohort.sheets import problems_of
from tests.recordings.exports import nova, write

CLEAN = """subject,label,files,tilt,age,sex,ward
007,yes,data/a.csv,300.5,34,M,Süd
010,no,data/b.csv|data/c.csv,Tilt up,61,female,Nord
"""


@pytest.fixture
def folder(tmp_path):
    for name in "abc":
        write(tmp_path / "data" / f"{name}.csv", "time,SYS\n1,120\n")
    return tmp_path


def read(folder, text, encoding="utf-8", **options):
    return read_manifest(write(folder / "cohort.csv", text, encoding), **options)


def test_a_clean_manifest(folder):
    cohort = read(folder, CLEAN)
    first, second = cohort.subjects
    assert (first.id, first.label, first.tilt, first.age, first.sex) == (
        "007",
        "yes",
        300.5,
        34,
        "male",
    )
    assert second.files == (folder / "data/b.csv", folder / "data/c.csv")
    assert (second.tilt.text, second.sex, cohort.classes) == ("Tilt up", "female", ("no", "yes"))
    assert cohort.extra.to_dict() == {"ward": {"007": "Süd", "010": "Nord"}}
    assert not cohort.simulated


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN, "utf-16"),
        (CLEAN, "utf-16-be"),
        (CLEAN, "cp1252"),
        (CLEAN.replace(",", ";").replace("300.5", "300,5"), "utf-8"),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("Tilt study, 2024\n\n" + CLEAN.replace("\n", "\n,,,,,,\n\n"), "utf-8"),
        (
            CLEAN.replace(",", " , ").replace("subject", "SUBJECT").replace("tilt", "Tilt (s)"),
            "utf-8",
        ),
        (CLEAN.replace("data/", "DATA\\"), "utf-8"),
        (CLEAN.rstrip(), "utf-8"),
    ],
)
def test_manifests_as_people_save_them(folder, text, encoding):
    clean, saved = read(folder, CLEAN), read(folder, text, encoding)
    assert saved.subjects == clean.subjects
    assert saved.extra.equals(clean.extra)


def test_a_workbook_keeps_what_its_cells_hold(folder):
    book = openpyxl.Workbook()
    for row in (
        ["Tilt study"],
        ["Subject", "Label", "Files", "Tilt"],
        [7, True, "data/a.csv", time(5, 0)],
        ["010", False, "data/b.csv", time(14, 5, 30)],
    ):
        book.active.append(row)
    book.active["A3"].number_format, book.active["D3"].number_format = "000", "h:mm"
    book.save(folder / "cohort.dat")
    cohort = read_manifest(folder / "cohort.dat")
    assert [(s.id, s.tilt.written) for s in cohort.subjects] == [
        ("007", "05:00:00.000"),  # its format hides the seconds, and does not count
        ("010", "14:05:30.000"),
    ]
    assert cohort.subjects[0].label == cohort.classes[1]


def labelled(*labels):
    rows = (f"s{i},{label},data/a.csv,1\n" for i, label in enumerate(labels))
    return "subject,label,files,tilt\n" + "".join(rows)


@pytest.mark.parametrize(
    ("labels", "options", "expected"),
    [
        (["Yes", "no", "YES ", "1", "FALSE"], {}, [1, 0, 1, 1, 0]),
        (["1.0", "0", "1"], {}, [1, 0, 1]),
        (["no syncope", "Syncope"], {}, [0, 1]),
        (["old", "young"], {"positive": "Old"}, [1, 0]),
        (["yes", "no"], {"positive": "False"}, [0, 1]),
        (["b", "c", "a"], {"multiclass": True}, [1, 2, 0]),
        (["Yes", "1"], {"classes": ["no syncope", "syncope"]}, [1, 1]),
    ],
)
def test_labels(folder, labels, options, expected):
    cohort = read(folder, labelled(*labels), **options)
    assert [cohort.classes.index(subject.label) for subject in cohort.subjects] == expected


@pytest.mark.parametrize(
    ("text", "options", "code", "lines", "facts"),
    [
        (
            CLEAN + "\n007,no,data/a.csv,1,,,\n",
            {},
            "duplicate_subject",
            "line 5",
            {"name": "007", "first_line": 2},
        ),
        (
            labelled("yes", "no", "maybe", "no", "yes"),
            {},
            "third_label",
            "line 4",
            {"label": "maybe"},
        ),
        (labelled("old", "young"), {}, "positive_label_unclear", "", {}),
        (
            labelled("old", "young"),
            {"positive": "odl"},
            "positive_label_not_found",
            "",
            {"candidates": ["old", "young"]},
        ),
        (labelled("yes", "yes"), {}, "only_one_label", "", {"label": "yes"}),
        (labelled("yes", ""), {}, "blank_label", "line 3", {"heading": "label"}),
        (
            labelled("a", "b"),
            {"classes": ["a", "c"], "positive": "a"},
            "positive_contradicts_model",
            "",
            {"models_positive": "c"},
        ),
        (CLEAN.replace("tilt", "tlit"), {}, "required_columns_missing", "", {"headings": ["tilt"]}),
        (CLEAN.replace("300.5", ""), {}, "blank_tilt", "line 2", {}),
        (CLEAN.replace("Tilt up", "1.200"), {}, "time_with_ambiguous_separator", "line 3", {}),
        (CLEAN.replace(",M,", ",1,"), {}, "ambiguous_sex", "line 2", {"field": "sex"}),
        (
            CLEAN.replace("ward", "syncope").replace("Süd", "yes"),
            {},
            "answer_instead_of_time",
            "line 2",
            {"field": "syncope"},
        ),
        (
            CLEAN.replace("ward", "offsets"),
            {},
            "offsets_do_not_fit_files",
            "line 2",
            {"entries": 1},
        ),
    ],
)
def test_what_is_ambiguous_is_refused(folder, text, options, code, lines, facts):
    problem = next(p for p in problems_of(read, folder, text, **options) if p.code == code)
    assert problem.place == (f"cohort.csv, {lines}" if lines else "cohort.csv")
    assert {name: problem.facts[name] for name in facts} == facts


def test_a_truncated_manifest_is_refused(folder):
    with pytest.raises(InputError, match=r"line 4: .*truncated"):
        read(folder, CLEAN + "011,no,data/a.csv,3")


def test_a_recording_is_no_manifest(folder):
    with refused("not_a_manifest"):
        read(folder, "time,SYS\n1,120\n")


def test_a_birth_date_under_age_is_not_repeated(folder):
    with refused("manifest_problems") as error:
        read(folder, CLEAN.replace("34", "1961-07-23"))
    problem = the_one(error.value.problems, "measure_out_of_range")
    assert (problem.place, problem.facts["field"]) == ("cohort.csv, line 2", "age")
    assert "1961" not in str(error.value)


def test_another_code_page_must_be_named(folder):
    path = write(folder / "cohort.csv", labelled("обморок", "норма"), "cp1251")
    with refused("manifest_in_other_code_page") as error:
        read_manifest(path)
    assert error.value.message.place == "cohort.csv, line 2"
    assert read_manifest(path, positive="обморок", encoding="cp1251").classes[1] == "обморок"


def test_folders_globs_companions_and_missing_files(folder):
    write(folder / "data" / "notes.pdf", "")
    beats = nova(folder / "nova (csv)" / "t reSYS.csv", "reSYS(mmHg)", [])
    markers = write(folder / "nova (csv)" / "t Markers.csv", "Time;Label\n")
    write(folder / "nova (csv)" / "other Markers.csv", "Time;Label\n")
    text = "subject,files,tilt,offsets\na,data,1,\nb,data/[ab].csv|gone.edf,1,\n"
    text += "c,data/a.csv|nova (csv)/t reSYS.csv,1,|-2.5\n"
    a, b, c = read(folder, text, need_labels=False).subjects
    assert [file.name for file in a.files] == ["a.csv", "b.csv", "c.csv"]
    assert ([file.name for file in b.files], b.missing) == (["a.csv", "b.csv"], ("gone.edf",))
    assert (c.files[1:], c.offsets, c.label) == ((beats, markers), (None, -2.5, -2.5), None)


def test_a_ready_table_of_features(tmp_path):
    frame = pd.DataFrame(
        {"subject": ["b", "a"], "Outcome": [1, 0], "x__mean": [0.5, None], "simulated": True}
    )
    frame.to_parquet(tmp_path / "features")
    cohort = read_manifest(tmp_path / "features", label_column="outcome", need_files=False)
    assert cohort.extra.fillna(-1).to_dict() == {"x__mean": {"a": -1, "b": 0.5}}
    assert cohort.simulated
    assert [subject.label for subject in cohort.subjects] == ["0", "1"]


NAMES = st.text("0123456789abé=;, '\"|", min_size=1, max_size=6).filter(lambda s: s == s.strip())


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    st.lists(NAMES, min_size=1, max_size=5, unique_by=lambda name: " ".join(name.split())),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_subject_name_survives(ids, delimiter, encoding):
    text = io.StringIO()
    rows = [[name, "x.csv", i + 0.5] for i, name in enumerate(ids)]
    csv.writer(text, delimiter=delimiter).writerows([["subject", "files", "tilt"], *rows])
    with tempfile.TemporaryDirectory() as folder:
        cohort = read(Path(folder), text.getvalue(), encoding, need_labels=False)
    assert [(s.id, s.tilt) for s in cohort.subjects] == sorted((row[0], row[2]) for row in rows)
