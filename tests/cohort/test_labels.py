import pytest

from pipeline.errors import InputError
from tests.cohort.sheets import problems_in, sheet, values
from tests.cohorts import noisy_table, write_table
from tests.remedies import advised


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
    assert warning.code == "positive_class_reads_negative"


def test_a_slip_is_not_met_with_multiclass(tmp_path):
    (problem,) = problems_in(tmp_path, {"label": ["yes", "no", "yes", "no", "yse"]})
    assert problem.code == "third_label"
    assert not problem.facts["could_be_multiclass"]
    assert {"multiclass": True} not in advised(problem)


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
    assert (warning.code, warning.facts["heading"]) == ("guessed_labels_unusable", "Outcome")
    fault = warning.facts["fault"]
    assert (fault.code, fault.facts["label"]) == ("third_label", "St. p.: 3")
    assert str(warning).endswith("(the labels are 'neg. (n. 2)', 'pos. VVS', 'St. p.: 3').")


DIAGNOSES = {"label": ["VASIS 1", "neg", "vasis 2B", "POTS", "NEG"]}


@pytest.mark.parametrize(
    ("options", "positives", "left_out"),
    [
        ({"negative": ["neg"]}, [1, 0, 1, 1, 0], []),
        ({"positive": ["VASIS 1", "VASIS 2B"]}, [1, 0, 1, 0, 0], []),
        ({"positive": ["VASIS 1", "VASIS 2B"], "negative": ["neg"]}, [1, 0, 1, 0, 0], ["s3"]),
        ({"positive": "POTS", "negative": ["neg"]}, [0, 0, 0, 1, 0], ["s0", "s2"]),
    ],
)
def test_labels_are_pooled(tmp_path, options, positives, left_out):
    cohort = sheet(tmp_path, DIAGNOSES, **options)
    assert [label == cohort.classes[1] for label in values(cohort, "label")] == positives
    assert list(cohort.unlabelled) == left_out
    if not left_out:  # a saved model knows the labels by its classes
        again = sheet(tmp_path, DIAGNOSES, classes=cohort.classes, need_labels=False)
        assert values(again, "label") == values(cohort, "label")


@pytest.mark.parametrize(
    ("options", "code", "label"),
    [
        ({"positive": ["VASIS 1", "POST"]}, "listed_label_not_found", "POST"),
        ({"positive": ["POTS", "neg"], "negative": ["neg"]}, "label_in_both_lists", "neg"),
        ({"negative": ["POTS"]}, "label_pooled_against_its_meaning", "NEG"),
    ],
)
def test_a_pool_that_cannot_be_meant_is_refused(tmp_path, options, code, label):
    (problem,) = problems_in(tmp_path, DIAGNOSES, **options)
    assert (problem.code, problem.facts["label"]) == (code, label)
    if code == "label_pooled_against_its_meaning":
        assert problem.facts["side"] == "positive"


@pytest.mark.parametrize(
    ("columns", "positive", "nearest"),
    [(DIAGNOSES, ["VASIS 1", "POST"], "POTS"), ({"label": ["old", "young"]}, "odl", "old")],
)
def test_a_misspelt_label_is_met_with_the_nearest(tmp_path, columns, positive, nearest):
    (problem,) = problems_in(tmp_path, columns, positive=positive)
    assert problem.remedy == f"Did you mean {nearest}?"


def test_a_pooled_study_of_a_table_excludes_the_other_labels_and_predicts(tiltcast, tmp_path):
    X, y = noisy_table(40)
    kinds = [("neg", "mixed", "neg", "vaso")[row % 4] for row in range(38)] + ["POTS"] * 2
    keys = *write_table(tmp_path / "t.csv", X, y, kind=kinds), "data.label=kind"
    pools = "data.positive=[mixed,vaso]", "data.negative=[neg]"
    run = tiltcast(*keys, *pools, "features.columns=[x__0]")
    assert list(run.csv("predictions")["label"]) == list(y[:38])
    assert list(run.csv("exclusions")["subject"]) == ["s0038", "s0039"]
    again = tiltcast("task=predict", f"from_run={run.folder}", keys[0], *pools)
    assert list(again.csv("predictions")["label"].dropna()) == list(y[:38])


def test_sixty_numbered_classes_are_no_regression(tmp_path):
    columns = {"tilt": [300] * 300, "label": list(range(60)) * 5}
    assert len(sheet(tmp_path, columns, multiclass=True).classes) == 60
