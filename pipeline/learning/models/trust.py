"""What a saved model may import: our dependencies' estimators, and what `trust` names."""

import re
from collections.abc import Iterable, Sequence
from functools import partial
from importlib import import_module
from inspect import ismodule
from typing import Any

from pipeline.advice import override
from pipeline.errors import InputError, SetupError, describe
from pipeline.plugins.importing import load

CONTAINERS = ("collections.OrderedDict", "collections.defaultdict", "numpy.dtype")
# What fitted estimators hold. No class of these names or modules opens a file or a socket.
ESTIMATOR_PARTS = (
    "sklearn._loss",
    "sklearn.calibration",
    "sklearn.cluster._bisect_k_means",
    "sklearn.compose._column_transformer",
    "sklearn.ensemble._hist_gradient_boosting.predictor",
    "sklearn.gaussian_process.kernels",
    "sklearn.impute._iterative",
    "sklearn.linear_model._sgd_fast",
    "sklearn.metrics._dist_metrics",
    "sklearn.metrics._scorer",
    "sklearn.model_selection._split",
    "sklearn.neighbors._ball_tree.BallTree",
    "sklearn.neighbors._kd_tree.KDTree",
    "sklearn.neural_network._stochastic_optimizers",
    "sklearn.tree._tree.Tree",
    "sklearn.utils._bunch",
    "sklearn.utils._encode",
    "sklearn.utils._metadata_requests",
    "xgboost.callback.EvaluationMonitor",
    "xgboost.core.Booster",  # its constructor can read a file, so `check_boosters` forbids a call
)
# The functions by which scikit-learn's selectors rank columns, and its searches models.
_SCORE_FUNCTION = re.compile(
    r"sklearn\.feature_selection\._(mutual_info|univariate_selection)\.(chi2|[a-z_]+_classif)"
    r"|sklearn\.metrics\._(ranking|classification)\.[a-z]\w*_(score|loss)"
)
# Importing the libraries' other modules would run test code, or third parties' such as Spark.
_LIBRARY_MODULE = re.compile(
    r"sklearn(\.(?!_?test|conftest|externals|_build|__)\w+)+|xgboost\.(sklearn|core|callback)"
)
_DOTTED_NAME = re.compile(r"[A-Za-z_]\w*([.:]\w+)*", re.ASCII)


def require_trust(names: Iterable[str], trust: Sequence[str]) -> None:
    """`trust` holds modules, which cover what is defined in them, and full names."""
    refused = [name for name in names if not _is_trusted(name, trust)]
    if not refused:
        return
    if any(name.endswith(".<lambda>") for name in refused):
        raise InputError(
            "This model holds a lambda, which cannot be stored. Define that function with def in "
            "a module, and run the study again."
        )
    if not all(map(_DOTTED_NAME.fullmatch, refused)):
        raise ValueError("it names code in a form that Python does not have")
    listed = list(dict.fromkeys([*trust, *(name.replace(":", ".") for name in refused)]))
    borrowed = any(_within(name, trust) for name in refused)
    why = " A trusted module covers what it defines, not what it imports." if borrowed else ""
    raise InputError(
        f"This model uses code from outside tiltcast: {', '.join(refused)}.{why} Loading it runs "
        f"that code. If you know and trust it, add {override('trust', listed)}, or in Python "
        f"trust={listed}."
    )


def _is_trusted(name: str, trust: Sequence[str]) -> bool:
    """Imports the name if so."""
    if name.replace(":", ".") in trust:
        load(name, "trust")
        return True
    if not _within(name, trust) or ".__main__" in name:  # importing that runs a package's program
        return False
    # A step at a time, since even looking into an untrusted module can make it import more.
    steps = [name[: end.start()] for end in re.finditer(r"[.:]|\Z", name)]
    for step in steps:
        if _within(step, trust):
            found = load(step, "trust")
            if step.replace(":", ".") not in trust and not _within(_origin(found), trust):
                return False
    return not ismodule(found)  # skops would take the package's attribute of that name instead


def _origin(code: Any) -> str:
    """The full name under which it was defined."""
    if ismodule(code):
        return code.__name__
    if isinstance(code, partial):
        return _origin(code.func)
    return f"{getattr(code, '__module__', '')}.{getattr(code, '__qualname__', '')}"


def _within(name: str, entries: Sequence[str]) -> bool:
    return any(f"{name.replace(':', '.')}.".startswith(f"{entry}.") for entry in entries)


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

    from pipeline.learning.models.kept_checks import check_boosters, check_estimator

    names = skops.io.get_untrusted_types(data=packed)
    require_trust([name for name in names if not _is_ours(name)], trust)
    check_boosters(packed)
    try:
        estimator = skops.io.loads(packed, trusted=names)
    except (ImportError, AttributeError) as error:
        raise SetupError(
            f"The model's code cannot be imported ({describe(error)}). Install the libraries that "
            "model.json lists, and put your own modules in the current folder or on PYTHONPATH."
        ) from error
    check_estimator(estimator)
    return estimator


def _is_ours(name: str) -> bool:
    """Estimators and their parts only: a library's other code can open files and sockets."""
    from sklearn.base import BaseEstimator

    if name in CONTAINERS or _SCORE_FUNCTION.fullmatch(name):
        return True
    module, _, attribute = name.rpartition(".")
    if module == "_loss":  # scikit-learn 1.8's own name for it
        module = "sklearn._loss._loss"
    if not _LIBRARY_MODULE.fullmatch(module):
        return False
    try:
        found = getattr(import_module(module), attribute)
    except (ImportError, AttributeError):
        return False
    if not isinstance(found, type) or _origin(found) != name:
        return False
    return issubclass(found, BaseEstimator) or _within(f"{module}.{attribute}", ESTIMATOR_PARTS)
