import pytest

from pipeline.errors import InputError
from tests.cohort.sheets import advised, sheet


@pytest.mark.parametrize(
    "classes",
    [
        ("normal", "2"),
        ("normaal", "VVS"),
        ("-", "+"),
        ("HUT-", "HUT+"),
        ("non", "oui"),
        ("N", "S"),
        ("keine Synkope", "Synkope"),
        ("sin síncope", "mixto"),
        ("normal", "not normal"),
        ("Témoin", "Patient"),
        ("tolerated", "not tolerated"),
        ("finisher", "non-finisher"),
        ("nonfainter", "fainter"),
    ],
)
def test_the_positive_class_is_never_the_negative_word(tmp_path, classes):
    for order in (classes, classes[::-1]):
        assert sheet(tmp_path, {"label": order}).classes == classes


def test_both_labels_are_offered_and_can_be_pasted(tmp_path):
    labels = {"label": ["type 2 (A)", "l'autre"]}
    with pytest.raises(InputError) as error:
        sheet(tmp_path, labels)
    chosen = {sheet(tmp_path, labels, **each).classes[1] for each in advised(error.value)}
    assert chosen == set(labels["label"])


def test_codes_are_read_by_their_legend_or_warned_of(tmp_path):
    cohort = sheet(tmp_path, {"Outcome (1=no, 2=yes)": [1, 2]}, without="label")
    assert [subject.label for subject in cohort.subjects] == ["no", "yes"]
    (warning,) = sheet(tmp_path, {"label": [1, 2]}).warnings
    assert sheet(tmp_path, {"label": [1, 2]}, **advised(warning)[0]).classes == ("1", "2")
    (warning,) = sheet(tmp_path, {"label": ["VVS", "normal"]}, positive="normal").warnings
    assert "reads as a negative" in warning


def test_a_slip_is_not_met_with_multiclass(tmp_path):
    with pytest.raises(InputError, match="third label") as error:
        sheet(tmp_path, {"label": ["yes", "no", "yes", "no", "yse"]})
    assert "multiclass" not in str(error.value)


@pytest.mark.parametrize(
    "legend", ["normal=1, VVS=0", "1: normal, 0: VVS", "0 VVS / 1 normal", "normal=1 VVS=0"]
)
def test_a_legend_is_read_either_way_round(tmp_path, legend):
    cohort = sheet(tmp_path, {f"Outcome ({legend})": [0, 1]}, without="label")
    assert (cohort.subjects[0].label, cohort.classes) == ("VVS", ("normal", "VVS"))


def test_an_unknown_word_against_its_denial_is_warned_of(tmp_path):
    labels = {"label": ["vertragen", "nicht vertragen"]}
    (warning,) = sheet(tmp_path, labels).warnings
    assert sheet(tmp_path, labels, **advised(warning)[0]).classes[1] == "nicht vertragen"


def test_a_guessed_column_is_given_up_with_its_labels_quoted_whole(tmp_path):
    columns = {"Outcome": ["neg. (n. 2)", "pos. VVS", "neg. (n. 2)", "pos. VVS", "St. p.: 3"]}
    (warning,) = sheet(tmp_path, columns, without="label", need_labels=False).warnings
    assert warning == (
        "The column 'Outcome' is not used as label: 'St. p.: 3' is a third label (the labels are "
        "'neg. (n. 2)', 'pos. VVS', 'St. p.: 3')."
    )
