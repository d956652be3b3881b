"""Overrides as people type and paste them, in the form that Hydra's grammar takes."""

import glob
import os
import re
from collections.abc import Iterable
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from pipeline.advice import encoded_key, quoted, unescaped
from pipeline.locations import expanded

INPUTS = (
    *("data.path", "data.subjects_from", "from_run"),
    *("features.path", "monitor.replay", "patient.files"),
)
_RUN_FOLDERS = ("hydra.run.dir", "hydra.sweep.dir")
_NEVER_SWEPT = (*_RUN_FOLDERS, "data.files")
PATHS = (*INPUTS, *_NEVER_SWEPT, "cache_dir", "mlflow.uri")
_TAKE_LISTS = ("monitor.replay", "patient.files")
# A lab's own words. They are quoted only where Hydra would refuse or change them.
_WORDS = re.compile(
    r"data\.(sheet|label|positive|negative|channels|columns|covariates|fields|rename)|patient\.\w+"
    r"|data\.(confounds|exclude|where|units)|features\.(columns|baselines)|cv\.by|tags|mlflow\.experiment"
)
_IN_QUOTES = r"""\s*(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")\s*"""

_MAPPINGS = ("data.fields", "data.rename", "data.units", "data.where")
_IN_A_MAPPING = re.compile(rf"({_IN_QUOTES}|[^{{}}\[\]:,]+)(?=([:,\]}}]))")  # and what follows it
_NUMBER = r"(?:^|(?<=[\[,:])(?<!\d:))([\d.][\d._e]*)(?=[\]},]|\Z)"


def as_hydra_needs(overrides: Iterable[str]) -> list[str]:
    ready, places = list[str](), dict[str, int]()
    for given in map(_as_typed, map(unescaped, overrides)):
        mapping = re.fullmatch(r"(data\.(?:fields|rename|units))=\{([^{}]+)\}", given)
        if mapping and (place := places.setdefault(mapping[1], len(ready))) < len(ready):
            ready[place] = f"{ready[place][:-1]},{mapping[2]}}}"  # the remedies of two messages
        else:
            ready.append(given)
    return ready


def _as_typed(override: str) -> str:
    written, _, value = override.partition("=")
    key = written.lstrip("+")
    if not value or not (key in PATHS or _WORDS.fullmatch(key)):
        return override
    if re.fullmatch(r"\w+\(.*\)", value) and _read(value) is not None:  # as choice(a,b)
        return override
    if key in _MAPPINGS and value[0] == "{" and _read(value) is None:
        value = _readable_mapping(value)
    if key not in PATHS and (value[0] == "{" or _read(value) is not None):
        return override if key.startswith("patient.") else f"{written}={_with_all_digits(value)}"
    if key in _RUN_FOLDERS and value.lstrip("'\"").startswith("~"):  # which Hydra makes itself
        value = str(expanded(_read(value) or value))
    if key in _NEVER_SWEPT:
        return f"{written}={_one(value)}"
    if (key in _TAKE_LISTS or key not in PATHS) and value[0] + value[-1] == "[]":
        lists = re.split(r"\]\s*,\s*\[", value[1:-1])
        return f"{written}={','.join(f'[{_several(each)}]' for each in lists)}"
    return f"{written}={_several(value)}"


def _readable_mapping(mapping: str) -> str:
    """Quotes each value that Hydra would refuse, and encodes each such key."""

    def readable(match: re.Match[str]) -> str:
        text, is_key = match[1].strip(), match[2] == ":"
        if not text or _read(f"{{{text}:1}}" if is_key else f"{{key:{text}}}") is not None:
            return match[1]
        if not is_key:
            return quoted(text)
        return encoded_key(_read(text) if re.fullmatch(_IN_QUOTES, text) else text)

    return _IN_A_MAPPING.sub(readable, mapping)


def _with_all_digits(words: str) -> str:
    """As numbers, the sheets 2024.10 and 2024.1 would be one."""

    def kept(found: re.Match[str]) -> str:
        return _one(found[1]) if found[1] else found[0]

    return re.sub(rf"{_IN_QUOTES}|{_NUMBER}", kept, words)


def _several(text: str) -> str:
    """A comma parts two paths, unless it belongs to the name of a file or folder that exists."""
    paths: list[str] = []
    whole = r"\$\{[^}]*\}" + (r"|\\." if os.sep == "/" else "")
    for piece in re.findall(rf"{_IN_QUOTES}(?=,|\Z)|(?:{whole}|[^,])+", text, re.DOTALL):
        name = re.split(r"[/\\]", piece)[0]
        if paths and glob.glob(glob.escape(f"{expanded(f'{paths[-1]},{name}')}") + "*"):  # noqa: PTH207
            paths[-1] += f",{piece}"
        else:
            paths.append(piece.lstrip())
    return ",".join(_one(path.strip()) for path in paths)


def _one(text: str) -> str:
    """Quoted, unless Hydra reads it as it stands, or it has Hydra's own quotes or escapes."""
    read = _read(text)
    escapes = r"^\\{4}" + (r"|\\[ ,()\[\]{}:=]" if os.sep == "/" else "")
    for_hydra = re.fullmatch(_IN_QUOTES, text, re.DOTALL) or re.search(escapes, text)
    if text == "null" or (isinstance(read, str) and for_hydra):
        return text
    if os.sep == "\\" and "\\${" in text:  # a folder's end, which OmegaConf takes for an escape
        return quoted(text.replace("\\${", "/${"))
    return text if isinstance(read, str | int) and str(read) == text else quoted(text)


def _read(value: str) -> Any:
    """What Hydra makes of it. None if it is refused."""
    try:
        return OverridesParser.create().parse_override(f"key={value}").value()
    except HydraException:
        return None
