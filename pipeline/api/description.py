"""An estimator as the config from which Hydra makes it again."""

import inspect
import math
import sys
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

CANNOT_BE_HELD = ", which a config cannot hold"
_HOLD_THEIR_ARGUMENTS = ("sklearn.model_selection._split", "sklearn.compose._column_transformer")


def described(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return _call("builtins.float", str(value))
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {k if isinstance(k, int) else str(k): described(v) for k, v in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [described(item) for item in value]
    if isinstance(value, slice):
        return _call("builtins.slice", value.start, value.stop, value.step)
    if isinstance(value, partial) and (path := _path(value.func)):
        return _call(path, *value.args) | {"_partial_": True} | described(value.keywords)
    if path := _path(value):
        return {"_target_": "hydra.utils.get_method", "path": path}
    if hasattr(value, "get_params") and not isinstance(value, type):
        arguments = value.get_params(deep=False)
    elif type(value).__module__ in _HOLD_THEIR_ARGUMENTS:
        arguments = {n: getattr(value, n, None) for n in inspect.signature(type(value)).parameters}
    else:  # repeating the run then fails, and quotes this
        name = getattr(value, "__name__", type(value).__name__)
        return {"_target_": name + CANNOT_BE_HELD}
    return {"_target_": f"{type(value).__module__}.{type(value).__qualname__}"} | {
        # Some arguments must be tuples, which YAML lacks.
        name: _call("builtins.tuple", list(each)) if isinstance(each, tuple) else described(each)
        for name, each in arguments.items()
    }


def _call(target: str, *arguments: Any) -> dict[str, Any]:
    return {"_target_": target, "_args_": described(arguments)}


def _path(code: Any) -> str | None:
    """Of a function or class that can be imported."""
    module, name = getattr(code, "__module__", None), getattr(code, "__name__", "")
    return (
        f"{module}.{name}" if getattr(sys.modules.get(module or ""), name, None) is code else None
    )
