"""A known cohort, written with any mix of a lab's habits, is never misread in silence."""

import tempfile
from datetime import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from pipeline.cli.composition import compose_settings
from pipeline.cohort.manifest import read_manifest
from pipeline.cohort.sources import Refusal, Source
from pipeline.errors import InputError
from pipeline.features.recipe import open_test, survey_subject
from pipeline.study.configured_recipe import make_recipe
from pipeline.study.inclusion import Inclusion
from pipeline.study.reading_checks import check_reading
from tests.codes import codes
from tests.recordings.exports import book, write
from tests.tilt_tests import TILT, beats

RECIPE = make_recipe(
    compose_settings(["features=physiology", "epoch=1min", "exclusion.min_upright_s=90"])
)
TILTS = [TILT - 4, TILT, TILT + 5, TILT + 2]
FAINTS = [300, None, 330, None]  # after the tilt
NTG = 180
COURSES = [
    beats(*[((t - 60, 120), (t, 55), (t + 9, 55), (t + 40, 115))] if t else (), end=400)
    .assign(SYS=lambda table, n=n: table["SYS"] + n)
    .round(2)
    for n, t in enumerate(FAINTS)
]
# Shrinking a failure would take minutes, and its habits are few enough to read.
seeded = settings(
    derandomize=True, max_examples=20, deadline=None, database=None, phases=[Phase.generate]
)
KINDS = st.sampled_from([".csv", ".xlsx", ".xls", ".ods"])
# The first of each is plain. Those after `!` leave two readings, or spoil the data.
HABITS = {
    "times": "seconds latency upper_row two_rows excel_mmss ! bare_minutes",
    "never": "empty 999 -99 >35 no ! 500",
    "rows": "plain footnote totals redcap ! hidden",
    "files": "path windows pattern bare",
    "extra": "none lengths",
    "header": "plain site two_rows ! foreign swapped",
    "layout": "plain statistics marker_row phases two_times date ! restarting",
}
# The messages that name each habit's fault.
EXPLAINED_BY = {
    "bare_minutes": ["constant_ntg_minutes", "minutes_unlike_tilt"],
    "500": ["time_without_faint"],
    "hidden": ["hidden_tests_read"],
    "foreign": ["vital_sign_unused"],
    "swapped": ["pressures_out_of_order"],
    "restarting": ["sheets_unread", "too_little_before_tilt"],
}
ORDINARY = {name: own.split(" ! ")[0].split() for name, own in HABITS.items()}
ANY = {name: own.replace("! ", "").split() for name, own in HABITS.items()}


def save(path, sheets, hidden=()):
    if path.suffix != ".csv":
        return book(path, sheets, hidden=hidden)
    rows = next(iter(sheets.values()))
    return write(path, "".join(";".join(map(str, row)) + "\n" for row in rows))


def write_beats(path, table, header, layout):
    names = {
        "site": ["Time (s)", "SBP (finger)", "DBP (finger, mmHg)", "HR"],
        "foreign": ["Time (s)", "Skurcz", "Rozkurcz", "HR"],
        "swapped": ["Time (s)", "DBP", "SBP", "HR"],
    }.get(header, ["Time (s)", "SBP", "DBP", "HR"])
    top = [names]
    if header == "two_rows":
        top = [
            ["Time", "Blood pressure", "", "Heart rate"],
            ["(s)", "Systolic", "Diastolic", "(bpm)"],
        ]
    rows = table.to_numpy().tolist()
    if layout == "statistics":
        rows += [["", "", "", ""], ["Mean", 120, 74, 75], ["Max", 150, 90, 99]]
    elif layout == "marker_row":
        rows.insert(200, ["Tilt up", "", "", ""])
    elif layout == "date":
        top = [["Date" * (not i), *row] for i, row in enumerate(top)]
        rows = [["2024-03-04 00:00:00", *row] for row in rows]
    elif layout == "two_times":  # the heart rate's clock is another
        top = [[*row[:3], row[0], row[3]] for row in top]
        rows = [[*row[:3], *later[::3]] for row, later in zip(rows, rows[40:], strict=False)]
    elif layout in ("phases", "restarting") and path.suffix != ".csv":
        shift = rows[250][0] * (layout == "restarting")
        upright = [[round(row[0] - shift, 2), *row[1:]] for row in rows[250:]]
        return save(path, {"Tilt": top + upright, "Supine": top + rows[:250]})
    return save(path, {"Beats": top + rows})


def write_manifest(path, names, habits):
    style, never = habits["times"], "" if habits["never"] == "empty" else habits["never"]
    upper, header = [], ["ID", "Result", "File", "Tilt (s)"]
    header += {
        "latency": ["Time to NTG (min)", "Time to syncope (min)"],
        "upper_row": ["NTG", "Syncope"],
        "excel_mmss": ["NTG (mm:ss after tilt)", "Syncope (mm:ss after tilt)"],
        "bare_minutes": ["NTG (min)", "Syncope (min)"],
    }.get(style, ["NTG (s)", "Syncope (s)"])
    rows = []
    for n, (tilt, faint, name) in enumerate(zip(TILTS, FAINTS, names, strict=True)):
        times = [t / 60 for t in (NTG, faint or 0)]
        if style in ("seconds", "two_rows"):
            times = [tilt + NTG, tilt + (faint or 0)]
        elif style == "excel_mmss":  # typed as 05:30, and taken for half past five
            times = [time(*divmod(t, 60)) for t in (NTG, faint or 0)]
        file = {"windows": f"H:\\Tilt\\rec\\{name}", "bare": f"rec/T{n}", "pattern": ""}
        file = file.get(habits["files"], f"rec/{name}")
        label = "positive" if faint else "negative"
        rows.append([f"T{n}", label, file, tilt, times[0], times[1] if faint else never])
    if style == "upper_row":
        upper = ["Patient", "", "", "", "Minutes after tilt", ""]
    elif style == "two_rows":
        upper = ["ID", "Result", "File", "Tilt", "NTG", "Syncope", ""]
        header = ["", "", "", "Time (s)", "Time (s)", "Time (s)", "HR"]
        rows = [[*row, 40] for row in rows]
    if habits["extra"] == "lengths":
        header += ["Duration of LOC (s)", "Asystole (s)"]
        upper += ["Findings", ""] * bool(upper)
        rows = [[*row, *([20, 4] if t else ["", ""])] for row, t in zip(rows, FAINTS, strict=True)]
    blank = [""] * (len(header) - 1)
    if habits["rows"] == "redcap":
        upper += ["redcap_repeat_instance"] * bool(upper)
        header += ["" if upper else "redcap_repeat_instance"]
        rows = [own for row in rows for own in ([row[0], *blank, ""], [*row, 1])]
    elif habits["rows"] == "footnote":
        rows += [["", *blank], ["* T2 took a beta blocker", *blank]]
    elif habits["rows"] == "totals":
        rows += [["Total", 4, *blank[1:]]]
    rows = [*[upper] * bool(upper), header, *rows]
    if habits["rows"] == "hidden" and path.suffix != ".csv":
        return save(path, {"Tests": [*rows, ["T9", *rows[-1][1:]]]}, hidden=[len(rows) + 1])
    return save(path, {"Tests": rows})


def read(habits, sheet_kind, beats_kind):
    """Whether all values are right, and what was said against the cohort."""
    with tempfile.TemporaryDirectory() as place:
        folder = Path(place)
        (folder / "rec").mkdir()
        names = [f"T{n}{beats_kind}" for n in range(len(COURSES))]
        for name, table in zip(names, COURSES, strict=True):
            write_beats(folder / "rec" / name, table, habits["header"], habits["layout"])
        path = write_manifest(folder / f"sheet{sheet_kind}", names, habits)
        try:
            cohort = read_manifest(
                path, files="rec/{ID}*" if habits["files"] == "pattern" else None
            )
        except InputError as error:
            return False, [error.message, *getattr(error, "problems", ())]
        sources = {subject.id: Source(subject, RECIPE.reading) for subject in cohort.subjects}
        surveys = {name: survey_subject(source, RECIPE, None) for name, source in sources.items()}
        reasons = [s.reason if isinstance(s, Refusal) else s.exclusion for s in surveys.values()]
        if any(reasons):
            return False, list(filter(None, reasons))
        tests = [open_test(source, RECIPE, None).test for source in sources.values()]
    failed = {name: survey.failed_checks for name, survey in surveys.items()}
    said = check_reading(Inclusion(cohort, {}, RECIPE, sources, surveys, failed))
    # That a row of totals or a code was noticed excuses nothing else.
    said = [m for m in said if m.code not in ("totals_left_out", "code_means_never")]
    is_all_there = len(tests) == len(COURSES)
    return is_all_there and all(map(is_right, cohort.subjects, tests, range(len(COURSES)))), said


def is_right(subject, test, n):
    tilt, faint, table = TILTS[n], FAINTS[n], COURSES[n]
    if (test.tilt, test.ntg, test.syncope) != (tilt, tilt + NTG, faint and tilt + faint):
        return False
    inner = table[50:-50]
    signals = test.recording.signals
    return (subject.label == "positive") == bool(faint) and all(
        name in signals
        and np.allclose(
            np.interp(inner["time"], signals[name].times, signals[name].values), inner[name]
        )
        for name in ("SYS", "DIA", "HR")
    )


def habits_among(choices):
    return st.fixed_dictionaries({name: st.sampled_from(own) for name, own in choices.items()})


@pytest.mark.integration
@seeded
@given(habits_among(ORDINARY), KINDS, st.sampled_from([".csv", ".xlsx", ".xls"]))
def test_ordinary_habits_are_read_right_and_quietly(habits, sheet_kind, beats_kind):
    assert read(habits, sheet_kind, beats_kind) == (True, [])


@pytest.mark.integration
@seeded
@given(habits_among(ANY), KINDS, st.sampled_from([".csv", ".xls"]))
def test_other_values_are_never_read_in_silence(habits, sheet_kind, beats_kind):
    right, said = read(habits, sheet_kind, beats_kind)
    fitting = {code for habit in habits.values() for code in EXPLAINED_BY.get(habit, ())}
    assert right or fitting & set(codes(said)), said
