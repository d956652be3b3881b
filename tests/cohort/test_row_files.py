import glob
import random
import sys

import pytest

from pipeline.cohort.listing import FileFinder
from pipeline.errors import InputError
from pipeline.recordings.folders import passed_over
from tests.codes import codes, refused, the_one
from tests.cohort.sheets import sheet, values
from tests.cohorts import write_cohort
from tests.remedies import advised


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("time,HR\n0,60\n")


def found(cohort, folder):
    """Spelt as on the disk, also where that takes any letter case."""
    names = {file.stat().st_ino: file.relative_to(folder).as_posix() for file in folder.rglob("*")}
    return [[names[file.stat().st_ino] for file in own] for own in values(cohort, "files")]


def test_a_pattern_finds_each_subjects_own_files_alone(tmp_path):
    names = ["T1.csv", "T1_eeg.csv", "T10.csv", "T11.csv", "T1b.csv", "a[1].csv", "a1.csv"]
    touch(tmp_path / "exports", *names, "T1.pdf")
    subjects = {"subject": ["T1", "T10", "T1b", "T2", "a[1]"]}
    cohort = sheet(tmp_path, subjects, without="files", files="exports/{subject}*")
    expected = [names[:2], ["T10.csv"], ["T1b.csv"], [], ["a[1].csv"]]
    assert found(cohort, tmp_path / "exports") == expected
    assert cohort.subjects[3].missing == ("exports/T2*",)


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ("visit [2]/*.csv", ["visit [2]/P1.csv"]),
        ("*t [2]/P1*", ["visit [2]/P1.csv"]),
        ("visit [2]/P1", ["visit [2]/P1.csv"]),
        ("visit [2]/P2.csv", []),
        ("*t [2]/P2*", []),
        ("visit [12]/P2*", []),
        ("*t [12]/P2*", []),
        ("**/visit [12]/P2*", []),
        ("*t [12]/P[13].csv", ["visit [12]/P1.csv"]),
        ("visit 2/P3 [a1]*", ["visit 2/P3 [a1].csv"]),
        ("visit 2/P3 [a1]", ["visit 2/P3 [a1].csv"]),
        ("visit 2/P[12].csv", ["visit 2/P1.csv", "visit 2/P2.csv"]),
        ("visit [[]2]/*", ["visit [2]/P1.csv"]),
        ("~/visit 2/P1*", ["visit 2/P1.csv"]),
    ],
)
def test_brackets_in_a_name_never_lead_to_another_file(tmp_path, monkeypatch, entry, expected):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    touch(tmp_path, "visit [2]/P1.csv", "visit [12]/P1.csv")
    touch(tmp_path / "visit 2", "P1.csv", "P2.csv", "P3 [a1].csv", "P3 a.csv")
    assert found(sheet(tmp_path, {"files": [entry, "absent"]}), tmp_path) == [expected, []]


def test_any_column_may_stand_in_braces_and_be_padded(tmp_path):
    touch(tmp_path, "2019/007.csv", "2020/012.csv", "eeg/7.csv", "eeg/12.csv")
    columns = {"Test year": [2019, 2020], "Badge": [7, 12]}
    cohort = sheet(
        tmp_path, columns, without="files", files="{test year}/{Badge:03}|eeg/{Badge}.csv"
    )
    assert found(cohort, tmp_path) == [
        ["2019/007.csv", "eeg/7.csv"],
        ["2020/012.csv", "eeg/12.csv"],
    ]
    assert "manifest_columns_unused" not in codes(cohort.account)
    with refused("file_pattern_column_unknown", name="Bagde") as error:
        sheet(tmp_path, columns, without="files", files="{Bagde}")
    assert "Did you mean Badge" in str(error.value)
    with refused("file_pattern_without_column"):
        sheet(tmp_path, columns, without="files", files="*.csv")


def test_without_a_column_the_pattern_is_offered(tmp_path):
    touch(tmp_path, "raw [new]/s0.csv", "raw [new]/s1_beats.csv")
    with pytest.raises(InputError) as caught:
        sheet(tmp_path, {"age": [30, 40]}, without="files")
    cohort = sheet(tmp_path, {"age": [30, 40]}, without="files", **advised(caught.value)[0])
    assert found(cohort, tmp_path) == [["raw [new]/s0.csv"], ["raw [new]/s1_beats.csv"]]


@pytest.mark.parametrize("pattern", ["{files}", "'{files}'"])
def test_the_pattern_needs_no_second_quotes(tiltcast, tmp_path, pattern):
    keys = f"data.path={write_cohort(tmp_path, 2)}", f"data.files={pattern}", "features=physiology"
    assert "Included 2 subjects" in tiltcast("task=features", *keys).out


def test_a_path_of_another_computer_is_found_by_its_tail_if_that_is_unique(tmp_path):
    touch(
        tmp_path, "rec/T01.csv", "db/old/T01.csv", "db/x/y/T02.csv", "db/a/T03.csv", "db/b/T03.csv"
    )
    touch(tmp_path, "db/P5/beats.csv")
    paths = ["H:\\Syncope\\rec\\T01.csv", "\\\\server\\share\\t02.CSV", "/mnt/T03.csv"]
    paths += ["H:\\P4\\beats.csv", "H:\\P5\\beats.csv"]
    cohort = sheet(tmp_path / "db", {"files": paths})
    assert found(cohort, tmp_path) == [
        ["rec/T01.csv"],
        ["db/x/y/T02.csv"],
        [],
        [],
        ["db/P5/beats.csv"],
    ]
    assert the_one(cohort.warnings, "foreign_paths_not_found").facts["entries"] == paths[2:4]


def test_a_pattern_finds_what_glob_finds(tmp_path):
    rng = random.Random(0)
    folders = ["", "a/", "ab/", "a/b/", "ab/a/b/", ".old/"]
    stems = ["T1", "T10", "aT1", "T1_a_long_name", "T2_a_long_name", ".T1"]
    touch(tmp_path, *(f"{folder}{stem}.csv" for folder in folders for stem in stems))
    folder_parts = ["*", "a*", "?", "**", "a", "b", "[ab]", "*b"]
    file_parts = ["T1*", "*1", "T?", "T[12]*", "T[!1]*", "*_a_long_n*", "*1*a*", "T1_a_lon?_name"]
    finder, matched = FileFinder(), 0
    for _ in range(200):
        parents = rng.choices(folder_parts, k=rng.randrange(3))
        pattern = "/".join([*parents, f"{rng.choice(file_parts)}.csv"])
        names = sorted(set(glob.glob(pattern, root_dir=tmp_path, recursive=True)))  # noqa: PTH207
        assert finder.resolve(pattern, tmp_path) == [tmp_path / name for name in names], pattern
        matched += len(names)
    assert matched > 200


def calls_made_by(work):
    """Returns how many functions `work` calls, Python's and compiled ones."""
    calls = 0

    def count(frame, event, argument):
        nonlocal calls
        if event in ("call", "c_call"):
            calls += 1

    earlier = sys.getprofile()
    sys.setprofile(count)
    try:
        work()
    finally:
        sys.setprofile(earlier)
    return calls


@pytest.mark.parametrize(
    ("on_disk", "entry", "in_a_column"),
    [
        ("exports/{}_beats.csv", "exports/{subject}*", False),
        ("exports/tilt_{}.csv", "exports/*{subject}*", False),
        ("visit {0}/{0}.csv", "**/{subject}.csv", False),
        ("exports/{}_beats.csv", "exports/{subject}_*.csv", True),
        ("exports/{}.csv", "exports/{subject}", True),
        ("exports/{}.CSV", "exports/{subject}.csv", True),
        ("exports/{}.csv", "exports/absent_{subject}.csv", True),
        ("exports/{}/beats.csv", "H:/tilt/{subject}/beats.csv", True),
    ],
)
def test_the_work_a_row_does_not_grow_with_the_rows(tmp_path, on_disk, entry, in_a_column):
    def calls_a_row(rows):
        folder = tmp_path / str(rows)
        subjects = [f"T{rows}{row:03}" for row in range(rows)]
        touch(folder, *map(on_disk.format, subjects))
        columns, options = {"subject": subjects}, {"without": "files", "files": entry}
        if in_a_column:
            columns["files"], options = [entry.format(subject=name) for name in subjects], {}

        def read():
            files = values(sheet(folder, columns, **options), "files")
            assert set(map(len, files)) == {0 if "absent" in entry else 1}
            for subjects_files in files:
                passed_over(subjects_files)

        return calls_made_by(read) / rows

    calls_a_row(5)  # imports, and fills the caches
    assert calls_a_row(160) < 1.05 * calls_a_row(20)
