"""Overrides for messages to suggest, which can be pasted into sh, cmd.exe and PowerShell alike.

Only double quotes mean the same to all three. A character that one of them would act on even there
is written by its number, as in \\u{24} for $, and `unescaped` turns it back.
"""

import re
from collections.abc import Mapping
from pathlib import PurePath
from urllib.parse import quote, unquote

# What Hydra reads as the same text without quotes.
_BARE = re.compile(r"(?!(?i:true|false|null|inf|nan)$)[A-Za-z_/][\w./-]*|0|[1-9]\d*", re.ASCII)
# PowerShell takes curly quotes for straight ones, and cmd.exe expands %NAME% and %NAME:a=b%.
_ACTIVE = r'["$`!“”„]|%(?=[^\s%]+%|[^\s%:]+:.*%)|[\x00-\x1f\x7f-\x9f\u2028\u2029]'
_UNSAFE = re.compile(rf"{_ACTIVE}|\\(?=\\|u\{{|\Z|[^ -~]|{_ACTIVE})")
_ENCODED = "%%"
_ESCAPE = re.compile(r"\\u\{(10[0-9a-f]{4}|[0-9a-f]{1,5})\}")


def override(key: str, value: object) -> str:
    """`key=value`, quoted for Hydra and then for the shell.

    The value is text, a path, a number, a truth value or None, or a list or mapping of them.
    """
    return for_shells(f"{key}={for_hydra(value)}")


def for_shells(argument: str) -> str:
    if re.fullmatch(r"[\w./=+-]+", argument, re.ASCII):
        return argument
    return f'"{_UNSAFE.sub(lambda found: escaped(found[0]), argument)}"'


def escaped(text: str) -> str:
    return "".join(f"\\u{{{ord(character):x}}}" for character in text)


def unescaped(argument: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), argument)


def for_hydra(value: object) -> str:
    if value is None:
        return "null"
    if isinstance(value, int | float):
        return str(value).lower()
    if isinstance(value, Mapping):
        # Hydra takes no quotes around a key, but our command line does.
        entries = (f"{for_hydra(key)}:{for_hydra(each)}" for key, each in value.items())
        return "{" + ",".join(entries) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(for_hydra, value)) + "]"
    text = value.as_posix() if isinstance(value, PurePath) else str(value)  # Windows takes / too
    return text if _BARE.fullmatch(text) else quoted(without_interpolation(text))


def encoded_key(key: str) -> str:
    """Returns a mapping's key in the few characters that Hydra's grammar allows for one."""
    return _ENCODED + quote(key, safe="").replace("~", "%7E")


def decoded_key(key: str) -> str:
    return unquote(key.removeprefix(_ENCODED)) if key.startswith(_ENCODED) else key


def quoted(text: str) -> str:
    """In Hydra's quotes, inside which ${...} is still an interpolation."""
    text = re.sub(r"(\\*)('|\Z)", lambda m: m[1] * 2 + ("\\'" if m[2] else ""), text)
    return f"'{text}'"


def without_interpolation(text: str) -> str:
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
