"""Checks that the selectors and classifiers share."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from sklearn.exceptions import NotFittedError
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import validate_data

from pipeline.errors import InputError, did_you_mean


@contextmanager
def checking_arrays() -> Iterator[None]:
    """scikit-learn refuses bad arrays with a plain ValueError, and we promise an `InputError`."""
    try:
        yield
    except (InputError, NotFittedError):
        raise
    except ValueError as error:
        raise InputError(str(error)) from error


def training_table(estimator: Any, X: Any, y: Any, **demands: Any) -> tuple[np.ndarray, np.ndarray]:
    with checking_arrays():
        return validate_data(estimator, X, y, **demands)


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            f"{name} must be one of {', '.join(choices)}, not {value!r}."
            + did_you_mean(str(value), choices)
        )


def check_engine(engine: Any) -> None:
    check_choice("engine", engine, ("fast", "reference"))


def check_count(name: str, value: Any, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def encode_classes(y: Any) -> tuple[np.ndarray, np.ndarray]:
    """The sorted classes, and each row's class as 0..k-1."""
    with checking_arrays():
        check_classification_targets(y)
    classes, codes = np.unique(y, return_inverse=True)
    if len(classes) < 2:
        raise InputError("The labels hold only one class. Add subjects of another.")
    return classes, codes


def seed_from(random_state: int | np.random.RandomState | None) -> int:
    """A whole-number seed. None draws from the system, not from NumPy's global state."""
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    if random_state is None:
        return int(np.random.default_rng().integers(2**31))
    check_count("random_state", random_state, least=0)
    return int(random_state) % 2**32
