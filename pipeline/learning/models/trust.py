"""What a saved model may import: scikit-learn's and XGBoost's classes, and what `trust` names."""

import re
from collections.abc import Iterable, Sequence
from importlib import import_module
from pkgutil import resolve_name
from typing import Any

from pipeline.errors import InputError, SetupError, describe

OUR_DEPENDENCIES = ("sklearn", "xgboost")
CONTAINERS = ("collections.OrderedDict", "collections.defaultdict", "numpy.dtype")
_DOTTED_NAME = re.compile(r"[A-Za-z_]\w*([.:]\w+)*", re.ASCII)


def require_trust(names: Iterable[str], trust: Sequence[str]) -> None:
    """`trust` holds modules, which cover all that is in them, and full names."""
    refused = [name for name in names if not any(_within(name, entry) for entry in trust)]
    if not refused:
        return
    if not all(map(_DOTTED_NAME.fullmatch, refused)):
        raise ValueError("it names code in a form that Python does not have")
    listed = list(dict.fromkeys([*trust, *(name.replace(":", ".") for name in refused)]))
    raise InputError(
        f"This model uses code from outside tiltcast: {', '.join(refused)}. Loading it runs that "
        f"code. If you know and trust it, add 'trust=[{','.join(listed)}]', or in Python "
        f"trust={listed}."
    )


def _within(name: str, entry: str) -> bool:
    return f"{name.replace(':', '.')}.".startswith(f"{entry}.")


def pack_estimator(estimator: Any) -> bytes:
    import skops.io

    try:
        return skops.io.dumps(estimator)
    except Exception as error:  # skops has several of its own, and a user's class may add any
        raise SetupError(
            f"The model cannot be stored without pickle ({describe(error)}). The study's other "
            "files are written. For a saved model, choose an estimator that skops can store."
        ) from error


def unpack_estimator(packed: bytes, trust: Sequence[str]) -> Any:
    import skops.io

    names = skops.io.get_untrusted_types(data=packed)
    require_trust([name for name in names if not _is_ours(name)], trust)
    try:
        return skops.io.loads(packed, trusted=names)
    except (ImportError, AttributeError) as error:
        raise SetupError(
            f"The model's code cannot be imported ({describe(error)}). Install the libraries that "
            "model.json lists, and put your own modules in the current folder or on PYTHONPATH."
        ) from error


def _is_ours(name: str) -> bool:
    """Classes only: a library's functions can read files and run programs."""
    if name in CONTAINERS:
        return True
    if name.startswith("_loss."):  # scikit-learn 1.8's own name for sklearn._loss._loss
        return isinstance(getattr(import_module("sklearn._loss._loss"), name[6:], None), type)
    parts = name.split(".")
    if parts[0] not in OUR_DEPENDENCIES or {"tests", "testing", "externals", "conftest"} & {*parts}:
        return False
    try:
        found = resolve_name(name)
    except (ImportError, AttributeError, ValueError):
        return False
    return isinstance(found, type) and f"{found.__module__}.{found.__name__}" == name
