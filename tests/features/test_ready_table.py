import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.features.ready_table import ReadyTable

TABLE = pd.DataFrame({"a_rest": [1.0], "a_last": [5.0], "outcome": [1.0], "note": ["x"]})


def test_only_named_columns_become_features():
    assert list(ReadyTable(columns=("a_*",)).features(TABLE)) == ["a_rest", "a_last"]


def test_brackets_in_a_heading_never_lead_to_another_column():
    table = pd.DataFrame(1.0, [0], ["SBP [2] rest", "SBP 2 rest", "HR [bpm] rest", "HR b rest"])
    for pattern, expected in (
        ("SBP [2]*", "SBP [2] rest"),
        ("HR [bpm]*", "HR [bpm] rest"),
        ("SBP [12]*", "SBP 2 rest"),
    ):
        assert list(ReadyTable(columns=(pattern,)).features(table)) == [expected]


def test_baselines_are_subtracted():
    features = ReadyTable(columns=("a_last",), baselines=("a_rest",)).features(TABLE)
    assert features.to_dict("list") == {"a_last - a_rest": [4.0]}


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (None, 'needs "features.columns'),
        (("a_lst",), "mean a_last"),
        (("note",), "cannot be read as numbers"),
    ],
)
def test_bad_columns(columns, message):
    with pytest.raises(InputError, match=message):
        ReadyTable(columns=columns).features(TABLE)
