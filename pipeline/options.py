"""A section of the config as a checked dataclass, with mistakes in the user's terms."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from pipeline.errors import InputError, did_you_mean

T = TypeVar("T")


def build(kind: type[T], options: Mapping[str, Any], key: str) -> T:
    """The dataclass `kind` from the config section `key`, whose `name` only chose the class."""
    options = {name: value for name, value in options.items() if name != "name"}
    known = [field.name for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
    for name in options:
        if name not in known:
            raise InputError(
                f"{key}.{name} is not a key of the chosen {key}.{did_you_mean(name, known)} "
                f"It takes: {', '.join(known) or 'none'}."
            )
    try:
        return TypeAdapter(kind).validate_python(options)
    except ValidationError as error:
        raise InputError(explain_mistake(error, (key,))) from None


def flatten(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The config by dotted keys."""
    flat: dict[str, Any] = {}
    for name, value in config.items():
        nested = isinstance(value, dict)
        flat |= flatten(value, f"{prefix}{name}.") if nested else {f"{prefix}{name}": value}
    return flat


def explain_mistake(error: ValidationError, parents: tuple[str, ...]) -> str:
    first = error.errors()[0]
    context = first.get("ctx", {})
    if isinstance(context.get("error"), InputError):
        return str(context["error"])
    key = ".".join(str(part) for part in (*parents, *first["loc"]) if not isinstance(part, int))
    if first["type"] == "missing":
        return f"{key} is missing from the config. Give it a value."
    if first["type"] == "dict_type":
        return f'{key} is a mapping, written as in "{key}={{NAME:VALUE}}"'
    hint = ""
    if first["type"] == "literal_error":
        hint = did_you_mean(str(first["input"]), context["expected"].split("'")[1::2])
    return f"{key}={first['input']}: {first['msg'].replace('Input', 'it', 1)}.{hint}"
