"""A mistake in a patient key is told in terms of that key, and not of a manifest."""

from types import SimpleNamespace

import pytest

from pipeline.analyses.one_patient import patient_cohort
from pipeline.errors import InputError
from pipeline.settings.sections import PatientSettings

TRAINING = SimpleNamespace(preprocessing={"features": {}}, covariates=(), classes=("no", "yes"))
AGE = "patient.age must be a number of years from 0 to 120. Correct it, or leave it out."
TILT = "patient.tilt is -5. Count seconds from the recording's start."


def refusal(**keys):
    keys = {"files": ["a. b: 1.csv"], "tilt": "300", "age": None, "sex": None} | keys
    with pytest.raises(InputError) as error:
        patient_cohort(PatientSettings(**keys), TRAINING)
    return str(error.value)


def test_each_mistake_names_its_key():
    assert refusal(age="200") == AGE
    assert refusal(tilt="-5") == TILT
    assert refusal(tilt="-5", age="200") == f"{TILT}\n{AGE}"
    assert refusal(tilt="0.4375").startswith("patient.tilt looks like a fraction of a day")


@pytest.mark.parametrize("sex", ["leave the cell empty", "cohort, line 1: age", "it's 2. or 3"])
def test_the_users_words_are_quoted_unchanged(sex):
    assert refusal(sex=sex).startswith(f"patient.sex is {sex!r}, which could mean either.")
