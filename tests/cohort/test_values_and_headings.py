"""A known test, saved so that a heading alone would mislead: it is read right, or asked about."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pipeline import read_recording
from pipeline.cli.composition import compose_settings
from pipeline.cohort.manifest import read_manifest
from pipeline.cohort.sources import Refusal, Source
from pipeline.features.recipe import open_test, survey_subject
from pipeline.study.configured_recipe import make_recipe
from tests.codes import codes, the_one
from tests.remedies import pasted
from tests.tilt_tests import TILT, as_waveform, beats

DOWN = 600  # after the tilt
TRUE = beats(rate=((0, 65), (20, 85), (DOWN, 85), (DOWN + 15, 65)), end=900).round(3)
CUFF = (TRUE["SYS"] + 20).round()
EACH_MINUTE = (TRUE["time"] // 60).diff() != 0


def read(folder, table, *overrides, **cells):
    """Returns the test, unless it is refused, and all that is said against it."""
    table.to_csv(folder / "a.csv", index=False)
    row = {"subject": "a", "files": folder / "a.csv", "tilt": TILT} | cells
    row = {heading: cell for heading, cell in row.items() if cell is not None}
    settings = compose_settings(["features=physiology", *overrides])
    cohort = read_manifest(pd.DataFrame([row]), need_labels=False, fields=settings.data.fields)
    recipe = make_recipe(settings)
    source = Source(cohort.subjects[0], recipe.reading)
    survey = survey_subject(source, recipe, None)
    if isinstance(survey, Refusal):
        return None, [survey.reason]
    said = [*cohort.warnings, *filter(None, [survey.exclusion]), *survey.failed_checks]
    return open_test(source, recipe, None).test, said


def test_the_plain_table_is_quiet(tmp_path):
    assert read(tmp_path, TRUE, tilt_down=TILT + DOWN)[1] == []


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "rival",
    [
        CUFF.where(EACH_MINUTE),
        CUFF.where(EACH_MINUTE).ffill(),
        CUFF[:1],
        CUFF / 100,
        CUFF.where(EACH_MINUTE).interpolate().round(1),
    ],
    ids=["sparse", "held", "once", "volts", "interpolated"],
)
@pytest.mark.parametrize(
    "headings", [("SBP (arm)", "SBP (finger)"), ("SBP (cuff)", "SBP"), ("SYS", "SBP (finger)")]
)
def test_the_values_choose_between_two_pressures(tmp_path, headings, rival, order):
    pressures = dict([*zip(headings, (rival, TRUE["SYS"]), strict=True)][::order])
    test, said = read(tmp_path, TRUE.drop(columns="SYS").assign(**pressures))
    assert_allclose(test.recording.signals["SYS"].values, TRUE["SYS"])
    assert the_one(test.recording.messages, "column_preferred").facts["winner"].startswith("SBP")
    assert said == []


@pytest.mark.parametrize("heading", ["SBP (arm)", "SBP (finger)"])
def test_the_users_word_outranks_the_values_and_a_slow_column_is_warned_of(tmp_path, heading):
    columns = {"SBP (arm)": CUFF.where(EACH_MINUTE).ffill(), "SBP (finger)": TRUE["SYS"]}
    table = TRUE.drop(columns="SYS").assign(**columns)
    test, said = read(tmp_path, table, f"data.rename={{{heading}:SYS}}")
    assert_allclose(test.recording.signals["SYS"].values, columns[heading])
    assert codes(said) == (["updated_too_seldom"] if "arm" in heading else [])


@pytest.mark.parametrize(
    "heading", ["Tensión dedo", "Druck (Finger)", "P, doigt", "血圧 [x]", "l'é%41"]
)
def test_any_heading_can_be_renamed(tmp_path, heading):
    key = heading if "," not in heading and "[" not in heading else f"'{heading}'"
    overrides = f"data.rename={{{key}:SYS}}", "data.units={SYS:mmHg}"
    test, _ = read(tmp_path, TRUE.rename(columns={"SYS": heading}), *overrides)
    assert_allclose(test.recording.signals["SYS"].values, TRUE["SYS"])


def test_unknown_columns_are_offered_by_their_units_and_the_advice_works(tmp_path):
    volume = 70 + TRUE["SYS"] / 10
    flow = {"Vol. éjection (ml)": volume, "DC [l/(min*m²)]": volume / 25, "Vt (ml)": volume * 7}
    _, (warning,) = read(tmp_path, TRUE.assign(**flow))
    assert warning.facts["channels"] == {"Vol. éjection": "SV", "DC": "CI"}
    test, said = read(tmp_path, TRUE.assign(**flow), *pasted(warning))
    assert_allclose(test.recording.signals["SV"].values, volume)
    assert said == []


def test_a_counter_is_not_offered_as_a_pressure(tmp_path):
    table = TRUE[["time", "HR"]].assign(**{"Sample Index": np.arange(len(TRUE)) % 256})
    assert read(tmp_path, table)[1] == []


@pytest.mark.parametrize("decimals", [0, 3])
def test_intervals_in_1024ths_are_noticed_and_the_advice_works(tmp_path, decimals):
    intervals = TRUE["time"].diff().bfill()
    table = pd.DataFrame({"time": TRUE["time"].round(decimals), "rr": (1024 * intervals).round()})
    _, (warning,) = read(tmp_path, table)
    assert warning.code == "intervals_outrun_clock"
    test, said = read(tmp_path, table, *pasted(warning))
    assert_allclose(test.recording.signals["IBI"].values, 1000 * intervals, atol=0.5)
    assert said == []


@pytest.mark.parametrize("shift", [-TILT, 100, 1300])
def test_a_table_that_begins_elsewhere_keeps_its_axis_or_is_asked_about(tmp_path, shift):
    table = TRUE.assign(time=TRUE["time"] + shift)
    test, said = read(tmp_path, table, tilt=TILT + shift)
    assert (test.tilt, said) == (TILT + shift, [])

    _, said = read(tmp_path, table)  # counted from the first row
    first_row, column = pasted(the_one(said, "table_begins_elsewhere"))
    assert "too_little_before_tilt" not in codes(said)
    test, said = read(tmp_path, table, first_row)
    assert_allclose(test.recording.signals["HR"].times, TRUE["time"] - TRUE["time"][0], atol=1e-6)
    assert said == []
    assert "table_begins_elsewhere" not in codes(read(tmp_path, table, column)[1])


def test_an_afternoon_without_pm_is_placed_by_the_clock_or_asked_about(tmp_path):
    clock = pd.Timestamp("13:22") + pd.to_timedelta(TRUE["time"] - TRUE["time"][0], "s")
    table = TRUE.assign(time=clock.dt.strftime("%H:%M:%S.%f"))
    _, said = read(tmp_path, table, tilt="1:26")
    assert codes(said) == ["tilt_in_doubt", "tilt_may_be_afternoon"]
    test, said = read(tmp_path, table, "data.fields={tilt:'tilt (hh:mm)'}", tilt="1:26")
    assert (test.tilt, said) == (TILT, [])
    test, said = read(tmp_path, table, tilt="4:00")
    assert (test.tilt, said) == (TILT, [])


@pytest.mark.parametrize("stated", [DOWN - TILT, DOWN + TILT])
def test_a_tilt_down_that_the_heart_rate_contradicts(tmp_path, stated):
    _, (warning,) = read(tmp_path, TRUE, tilt_down=TILT + stated)
    assert warning.code == "rate_falls_elsewhere"
    assert warning.facts["fall_s"] == pytest.approx(DOWN, abs=10)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Standzeit (min)", 10),
        ("Sub orto (min)", 10),
        ("Abbruch nach (min)", 10),
        ("Ende (s)", DOWN),
    ],
)
def test_one_of_the_overrides_for_an_unused_duration_is_right(tmp_path, heading, cell):
    cells = {"tilt (min)": TILT / 60, heading: cell}

    def tilt_down(*overrides):
        test, said = read(tmp_path, TRUE, *overrides, **cells, tilt=None)
        return test.tilt_down, said

    _, said = tilt_down()
    if not said:  # nothing shows what it is, until the user maps it
        _, said = tilt_down(f"data.fields={{tilt_down:'{heading}'}}")
    assert (TILT + DOWN, []) in [tilt_down(each) for each in pasted(said[0])]


def test_a_phase_on_every_row_is_one_marker(tmp_path):
    phases = np.select([TRUE["time"] < TILT, TRUE["time"] < TILT + DOWN], ["Rest", "Tilt"], "Rec")
    test, said = read(tmp_path, TRUE.assign(Event=phases), tilt="Tilt", tilt_down="Rec")
    assert_allclose([test.tilt, test.tilt_down], [TILT, TILT + DOWN], atol=1)
    assert said == []


def test_a_duration_is_seconds_whatever_the_heading_says(tmp_path):
    frame = pd.DataFrame(
        {
            "subject": ["a", "b"],
            "tilt": timedelta(seconds=300),
            "syncope (min after tilt)": [timedelta(seconds=90.5), None],
        }
    )
    frame.to_parquet(tmp_path / "a.parquet")
    for source in (frame, tmp_path / "a.parquet"):
        subjects = read_manifest(source, need_labels=False, need_files=False).subjects
        assert [(each.tilt, each.syncope) for each in subjects] == [(300, 390.5), (300, None)]


def test_a_renamed_columns_bracket_is_a_remark_unless_it_is_a_unit(tmp_path):
    columns = {"Puls (Ohr)": TRUE["HR"], "Druk [vinger]": TRUE["SYS"] / 7.50062}
    table = TRUE[["time"]].assign(**columns)
    names = "data.rename={Puls (Ohr):HR,'Druk [vinger]':SYS}"
    test, said = read(tmp_path, table, names, "data.units={'Druk [vinger]':kPa}")
    assert_allclose(test.recording.signals["HR"].values, TRUE["HR"])
    assert_allclose(test.recording.signals["SYS"].values, TRUE["SYS"])
    assert said == []
    _, said = read(tmp_path, table, names, "data.units={SYS:furlongs}")
    assert "asked_for_but_unused" in codes(said)


def test_an_arm_cuff_gives_way_to_a_later_file_or_to_the_waveform(tmp_path):
    TRUE.to_csv(tmp_path / "finger.csv", index=False)
    wave = as_waveform(TRUE)["BP"]
    pd.DataFrame({"time": wave.times, "BP": wave.values}).to_csv(tmp_path / "wave.csv", index=False)
    TRUE[["time"]].assign(SYS=CUFF)[EACH_MINUTE].to_csv(tmp_path / "cuff.csv", index=False)
    beside_beats = read_recording(tmp_path / "cuff.csv", tmp_path / "finger.csv")
    assert_allclose(beside_beats.signals["SYS"].values, TRUE["SYS"])
    assert "SYS" not in read_recording(tmp_path / "cuff.csv", tmp_path / "wave.csv").signals


def test_cells_that_hold_something_but_give_no_value_are_warned_of(tmp_path):
    _, said = read(tmp_path, TRUE[["time", "HR"]].assign(BP="120/75"))
    assert codes(said) == ["two_pressures_in_a_cell"]
    _, said = read(tmp_path, TRUE.assign(SYS=TRUE["SYS"].mask(EACH_MINUTE, "#NO VALUE!")))
    assert codes(said) == ["formulas_became_gaps"]


def test_any_column_can_be_renamed_to_hold_the_markers(tmp_path):
    table = TRUE.assign(Phase=np.where(TRUE["time"] < TILT, "Liegen", "Stehen"))
    test, _ = read(tmp_path, table, "data.rename={Phase:marker}", tilt="Stehen")
    assert test.tilt == pytest.approx(TILT, abs=1)


def test_a_recordings_clock_may_pass_one_without_pm(tmp_path):
    clock = pd.Timestamp("12:58") + pd.to_timedelta(TRUE["time"] - TRUE["time"][0], "s")
    test, said = read(tmp_path, TRUE.assign(time=clock.dt.strftime("%I:%M:%S.%f")), tilt="1:02:00")
    assert (test.tilt, said) == (TILT, [])


def test_a_column_of_durations_is_intervals_in_seconds(tmp_path):
    intervals = pd.to_timedelta(TRUE["time"].diff().bfill(), "s")
    TRUE[["time"]].assign(IBI=intervals).to_parquet(tmp_path / "a.parquet")
    signal = read_recording(tmp_path / "a.parquet").signals["IBI"]
    assert_allclose(signal.values, 1000 * intervals.dt.total_seconds(), atol=0.01)
