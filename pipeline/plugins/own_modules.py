"""The user's modules: which they are, and which version of its file each one was run from.

Python keeps a module as it was first imported, `importlib.reload` leaves the modules that it
imports alone, and a .pyc file outlives an edit that is made within the second.
"""

import ast
import sys
import sysconfig
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from functools import lru_cache
from importlib import import_module
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import resolve_name, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import psutil

from pipeline.errors import SetupError
from pipeline.installation import file_digest
from pipeline.locations import PACKAGE

_INSTALLED = (PACKAGE, PACKAGE.with_name("tiltcast"), Path(sysconfig.get_path("stdlib")))
# By module: its spec, which a reload replaces, and the digests of the files behind it.
_known: dict[str, tuple[ModuleSpec | None, dict[str, str]]] = {}


@lru_cache(maxsize=4096)
def is_own_file(file: str | None) -> bool:
    path = Path(file or PACKAGE)
    if {"site-packages", "dist-packages"} & {*path.parts} or any(
        map(path.is_relative_to, _INSTALLED)
    ):
        return False
    # `pip install --target` can make any folder one of libraries.
    homes = (folder for folder in path.parents if str(folder) in sys.path)
    return not any(any(home.glob("*.dist-info")) for home in homes)


def is_own_spec(spec: ModuleSpec | None) -> bool:
    if spec is None or spec.name == "__main__":
        return False
    places = [spec.origin] if spec.has_location else spec.submodule_search_locations or ()
    return any(map(is_own_file, places))


def is_own(name: str | None) -> bool:
    """Whether this is an imported module of the user's. A notebook or a script is no module."""
    return name != "__main__" and is_own_spec(_spec(str(name)))


def _spec(name: str) -> ModuleSpec | None:
    return getattr(sys.modules.get(name), "__spec__", None)


def file_of(name: str) -> Path | None:
    spec = _spec(name)
    return Path(spec.origin) if spec and spec.has_location and spec.origin else None


def parents(name: str) -> list[str]:
    """`a.b` as `a` and `a.b`."""
    parts = name.split(".")
    return [".".join(parts[:count]) for count in range(1, len(parts) + 1)]


def behind(names: Iterable[str]) -> list[str]:
    """The user's modules among these, and all of the user's that importing them runs."""
    found, waiting = set(), list(names)
    while waiting:
        for name in parents(waiting.pop()):
            if name not in found and is_own(name):
                found.add(name)
                if (file := file_of(name)) and file.suffix == ".py":
                    with suppress(OSError, SyntaxError, ValueError, ImportError):
                        waiting += _imports(file.read_bytes(), sys.modules[name].__package__)
    return sorted(found)


@lru_cache(maxsize=256)
def _imports(source: bytes, package: str | None) -> list[str]:
    """Those outside functions. A function's own count only if it is used: see `Fingerprint`."""
    names, nodes = [], list[ast.AST]([ast.parse(source)])
    for node in nodes:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
        elif not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            nodes += ast.iter_child_nodes(node)
    return names


def as_imported(names: Iterable[str]) -> dict[str, str]:
    """By module, the digest of the file that it was run from, for all that are `behind` these."""
    now = _digests(behind(names))
    return {name: _record(name).get(name, digest) for name, digest in now.items()}


def _digests(names: Iterable[str]) -> dict[str, str]:
    return {name: file_digest(file) for name in names if (file := file_of(name))}


def _record(name: str) -> dict[str, str]:
    spec, digests = _known.get(name, (None, {}))
    return digests if spec is _spec(name) else {}


def is_newer_than_process(file: Path) -> bool:
    try:
        return file.stat().st_ctime >= psutil.Process().create_time()
    except OSError:
        return True


def refresh(
    names: Iterable[str], older: Collection[str], describe: Callable[[list[str]], object]
) -> list[str]:
    """Runs the modules `behind` these again if their files may have changed. Lists those replaced.

    `older` are the modules that were imported before this was asked. Where `describe` finds the
    new ones no different, the old ones stay, since the user may hold instances of their classes.
    """
    now = _digests(behind(names))
    files = {name: {n: now[n] for n in behind([name]) if n in now} for name in now}
    doubtful = {name for name in now if _is_doubtful(name, files[name], name in older)}
    stale = [name for name in now if doubtful & files[name].keys()]
    before = {name: (sys.modules[name], dict(vars(sys.modules[name]))) for name in stale}
    description, kept = describe(stale), True
    try:
        _run_again(stale)
        kept = description is not None and description == describe(stale)
    finally:
        for name, (module, content) in before.items() if kept else ():
            sys.modules[name] = module
            vars(module).clear()
            vars(module).update(content)
    _known.update({name: (_spec(name), digests) for name, digests in files.items()})
    return [] if kept else stale


def _is_doubtful(name: str, files: dict[str, str], older: bool) -> bool:
    if record := _record(name):
        return any(record.get(other, digest) != digest for other, digest in files.items())
    if older and any(map(is_newer_than_process, filter(None, map(file_of, files)))):
        return True  # nothing tells whether the edit or the import came first
    loader = getattr(_spec(name), "loader", None)
    if not isinstance(loader, SourceFileLoader):
        return False
    return loader.get_code(name) != _FromSource(name, loader.path).get_code(name)


class _FromSource(SourceFileLoader):
    """Runs a module again from its source, in the object that others already hold."""

    module: ModuleType

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        submodules = {
            key: value
            for key, value in vars(self.module).items()
            if isinstance(value, ModuleType) and sys.modules.get(f"{spec.name}.{key}") is value
        }
        vars(self.module).clear()
        vars(self.module).update(submodules, __doc__=None)
        return self.module

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)


class _Finder(dict[str, ModuleSpec | None]):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return self.get(name)


def _run_again(names: list[str]) -> None:
    """By importing them, so that each runs after those that it imports, as in a new process."""
    finder = _Finder()
    for name, file in zip(names, map(file_of, names), strict=True):
        if file and file.suffix == ".py" and file.exists():
            loader = _FromSource(name, str(file))
            loader.module = sys.modules[name]
            finder[name] = spec_from_file_location(name, file, loader=loader)
        elif file and file.exists() and _record(name):
            raise SetupError(f"{file} has changed since it was imported. Start Python again.")
    for name in names:
        del sys.modules[name]
    sys.meta_path.insert(0, finder)
    try:
        for name in finder:
            import_module(name)
    finally:
        sys.meta_path[:] = [other for other in sys.meta_path if other is not finder]
