"""Overrides for messages to suggest, written so that they can be pasted into a shell."""

import re
import shlex
from collections.abc import Iterable, Mapping

# What Hydra reads as the same text without quotes.
_BARE = re.compile(r"(?!(?i:true|false|null|inf|nan)$)[A-Za-z_/][\w./-]*|0|[1-9]\d*", re.ASCII)


def override(key: str, value: object) -> str:
    """`key=value`, quoted for Hydra and then for the shell.

    The value is text, a path, a number, a truth value or None, or a list or mapping of them. Hydra
    has no quotes for a mapping's keys, so those must be plain words.
    """
    argument = f"{key}={_for_hydra(value)}"
    if "'" in argument and not re.search(r'["$`\\!]', argument):
        return f'"{argument}"'  # easier to read than shlex's way with single quotes
    return shlex.quote(argument)


def as_hydra_needs(overrides: Iterable[str]) -> list[str]:
    """Overrides as they are pasted from messages and the manual, in the form that Hydra takes."""
    ready, places = list[str](), dict[str, int]()
    for given in overrides:
        if match := re.fullmatch(r"data\.files=((?!['\"]|\$\{).*\{.*)", given):
            given = f"data.files={_for_hydra(match[1])}"  # a shell has taken the quotes off
        mapping = re.fullmatch(r"(data\.(?:fields|rename|units))=\{([^{}]+)\}", given)
        if mapping and (place := places.setdefault(mapping[1], len(ready))) < len(ready):
            ready[place] = f"{ready[place][:-1]},{mapping[2]}}}"  # the remedies of two messages
        else:
            ready.append(given)
    return ready


def _for_hydra(value: object) -> str:
    if value is None:
        return "null"
    if isinstance(value, int | float):
        return str(value).lower()
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{_for_hydra(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(_for_hydra, value)) + "]"
    text = str(value)
    if _BARE.fullmatch(text):
        return text
    text = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)  # or it would be an interpolation
    text = re.sub(r"(\\*)('|\Z)", lambda m: m[1] * 2 + ("\\'" if m[2] else ""), text)
    return f"'{text}'"
