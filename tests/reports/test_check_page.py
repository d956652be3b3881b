import pandas as pd
import pytest

from pipeline.analyses.cohort_check import Size
from pipeline.reports.check_page import _size_sentence


@pytest.mark.parametrize(
    ("auc", "words"),
    [(0.801, "0.81 or more"), (0.995, "only a nearly perfect"), (float("nan"), "even a perfect")],
)
def test_the_size_promises_no_auc_of_one_or_more(auc, words):
    needed = pd.DataFrame({"auc": [0.9], "to_fit": [400]})
    assert words in _size_sentence(Size(8, auc, needed))
