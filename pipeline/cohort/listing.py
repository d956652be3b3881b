"""The entries of a manifest's `files` cell as the files that they stand for."""

import glob
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path

from pipeline.locations import expanded
from pipeline.recordings.folders import may_be_recording, members
from pipeline.recordings.reading import companions
from pipeline.recordings.tables.text import simplified
from pipeline.wildcards import bracket_readings

_DEPTH = 4  # of the folders below the manifest's that are searched
_MOST_FILES = 200_000


def resolve(
    entry: str, folder: Path, is_own: Callable[[Path], bool] = lambda _: True
) -> list[Path]:
    """A path, folder or glob as files, with their companions; empty if nothing matches."""
    written = _as_path(entry)
    written = expanded(written) if written.parts[:1] == ("~",) else written
    try:
        path = folder / written
        exact = _in_any_case(path) or _in_any_case(Path(f"{path}.hea"))
        found = [exact] if exact else list(filter(is_own, _globbed(written, folder)))
        if not found and not re.search("[*?]", written.name):  # a name without its extension
            named = _globbed(Path(f"{written}.*"), folder)
            found = [f for f in named if Path(f.name.removesuffix(".gz")).stem == written.name]
        files = [file for match in found for file in members(match)]
    except (OSError, ValueError):  # a name that no file can have, or a folder that is closed
        return []
    for file in files:  # which grows: a companion that is an export may have its own
        files += [other for other in companions(file) if other not in files]
    return list(dict.fromkeys(files))


def is_absolute(entry: str) -> bool:
    """On any system."""
    return bool(re.match(r"/|[A-Za-z]:/", _as_path(entry).as_posix()))


def by_tails(entries: list[str], folder: Path) -> dict[str, list[Path]]:
    """Paths of another computer, each by its longest end that names one place near the folder."""
    below: dict[str, list[Path]] = {}
    for path in _below(folder):
        below.setdefault(simplified(path.name), []).append(path)
    parts = {entry: _as_path(entry).parts[1:] for entry in entries}
    keys = {entry: tuple(map(simplified, own)) for entry, own in parts.items()}
    # An end that two entries share, such as beats.csv, says nothing about whose file it is.
    shared = Counter(key[start:] for key in set(keys.values()) for start in range(len(key)))
    found: dict[str, list[Path]] = {entry: [] for entry in entries}
    for entry, key in keys.items():
        for start in (start for start in range(len(key)) if shared[key[start:]] == 1):
            tail, count = str(Path(*parts[entry][start:])), len(key) - start
            bases = {folder, *(folder.parents[:2] if count > 1 else ())}
            bases |= {
                path.parents[count - 1]
                for path in below.get(key[-1], ())
                if tuple(map(simplified, path.parts[-count:])) == key[start:]
            }
            if places := [files for base in bases if (files := resolve(tail, base))]:
                found[entry] = places[0] if len(places) == 1 else []
                break
    return found


def pattern_for(subjects: list[str], folder: Path) -> str | None:
    """A value of `data.files`, if one folder has most subjects' names on its entries."""
    wanted, places = set(subjects), dict[str, set[str]]()
    for path in filter(may_be_recording, _below(folder)):
        if name := next(
            (
                path.name[: m.start()]
                for m in re.finditer(r"[._ -]|$", path.name)
                if path.name[: m.start()] in wanted
            ),
            None,
        ):
            places.setdefault(path.parent.relative_to(folder).as_posix(), set()).add(name)
    likely = [place for place, names in places.items() if len(names) > len(wanted) / 2]
    return f"{likely[0]}/{{subject}}*".removeprefix("./") if len(likely) == 1 else None


def _as_path(entry: str) -> Path:
    return Path(entry.strip("\"'").replace("\\", "/"))


def _below(folder: Path) -> Iterator[Path]:
    levels = (folder.glob("/".join(["[!.]*"] * depth)) for depth in range(1, _DEPTH + 1))
    return islice(chain.from_iterable(levels), _MOST_FILES)


def _globbed(pattern: Path, folder: Path) -> list[Path]:
    # Folders that exist are taken as they are named, whatever they hold.
    while len(pattern.parts) > 1 and (there := _in_any_case(folder / pattern.parts[0])):
        folder, pattern = there, Path(*pattern.parts[1:])
    search, meant = partial(glob.glob, root_dir=folder, recursive=True), Path()
    for part in pattern.parts:
        *first, last = bracket_readings(part)
        meant /= next((reading for reading in first if search(str(meant / reading))), last)
    named = bool(pattern.suffix) and not glob.has_magic(pattern.suffix)
    paths = [folder / match for match in sorted(search(str(meant)))]
    return [path for path in paths if named or may_be_recording(Path(path.name))]


def _in_any_case(path: Path) -> Path | None:
    """The path as Windows would find it, unless letter case is all that tells two files apart."""
    if path.exists():
        return path
    parent = _in_any_case(path.parent) if path.parent != path else None
    if parent is None or not parent.is_dir():
        return None
    alike = [other for other in parent.iterdir() if simplified(other.name) == simplified(path.name)]
    return alike[0] if len(alike) == 1 else None
