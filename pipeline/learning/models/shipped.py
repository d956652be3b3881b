"""The model files of conf/model/, for code that has a model's name and no Hydra."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from pipeline.errors import InputError, did_you_mean
from pipeline.installation import file_digest
from pipeline.locations import CONF
from pipeline.plugins.importing import FILES_USED

DEFINITION = ("title", "estimator", "space", "candidates", "members")


def shipped_models() -> dict[str, dict[str, Any]]:
    return {model["name"]: model for model in _by_file().values()}


def shipped_model(name: str) -> dict[str, Any]:
    for file, model in reversed(_by_file().items()):
        if model["name"] == name:
            FILES_USED[file] = file_digest(file)
            return model
    names = shipped_models()
    raise InputError(
        f"{name!r} is no shipped model, and has no estimator.{did_you_mean(name, names)} "
        f"Choose from: {', '.join(names)}."
    )


def _by_file() -> dict[Path, dict[str, Any]]:
    """Read anew each time, since a user may edit them beside a running notebook."""
    return {file: _parsed(file.read_bytes()) for file in sorted((CONF / "model").glob("*.yaml"))}


@cache
def _parsed(text: bytes) -> dict[str, Any]:
    content = yaml.safe_load(text)
    return content.get("model", content)  # some also set other keys


def as_named(model: Mapping[str, Any]) -> dict[str, Any]:
    """A name alone stands for its shipped model, as does `model.name=svm` over another's file."""
    own = _definition(model)
    bare = not own.keys() - {"title", "space"}
    borrowed = own in map(_definition, shipped_models().values())
    name = str(model.get("name"))
    if not bare and not (borrowed and name in shipped_models()):
        return dict(model)
    rest = {key: value for key, value in model.items() if key not in DEFINITION}
    shipped = shipped_models().get(name) or shipped_model(name)  # which explains its absence
    return rest | _definition(shipped) | (own if bare else {})


def _definition(model: Mapping[str, Any]) -> dict[str, Any]:
    return {key: model[key] for key in DEFINITION if model.get(key) is not None}
