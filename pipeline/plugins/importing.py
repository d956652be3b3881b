"""The user's code by its name, as its files now have it."""

import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Callable, Iterator
from importlib import invalidate_caches
from pathlib import Path
from pkgutil import resolve_name
from types import FunctionType, ModuleType
from typing import Any, TypeVar

from pipeline.errors import SetupError, describe
from pipeline.installation import file_digest
from pipeline.locations import PACKAGE
from pipeline.plugins import current_folder, own_modules
from pipeline.plugins.fingerprint import Fingerprint, content, find

T = TypeVar("T")
# The digest of each file of code or of a model's definition that the present job has used.
FILES_USED: dict[Path, str] = {}


def load(name: str, key: str) -> Any:
    """The module, function or class `module.name`, which the config key `key` gave."""
    try:
        return up_to_date(lambda: resolve_name(name), name)
    except SyntaxError as error:
        raise SetupError(f"{key}={name} cannot be imported ({describe(error)}).") from error
    except Exception as error:  # importing runs the user's code
        remedy = (
            "tiltcast's code is in a package named pipeline. Rename your own, if you have one."
            if name.startswith(("pipeline.", "pipeline:"))
            else "Name it as module.name, in a module that is installed, in the current folder or "
            "on PYTHONPATH."
        )
        raise SetupError(
            f"{key}={name} cannot be imported ({describe(error)}). {remedy}"
        ) from error


def up_to_date(make: Callable[[], T], *names: str) -> T:
    """What `make` gives, once the user's modules in it and behind `names` are as in their files."""
    named, older = [name.replace(":", ".") for name in names], set(sys.modules)
    for name in named:
        current_folder.admit(name)
    invalidate_caches()  # a file may be newer than the last listing of its folder
    _refresh(named, older)
    while True:
        made = make()
        modules = [*named, *examined(made).modules]
        if not _refresh(modules, older):
            FILES_USED.update(files_behind(modules))
            return made


def require_up_to_date(value: Any) -> None:
    """For an object that the user made, which cannot be made again from the edited files."""
    try:
        up_to_date(lambda: value)
    except Exception as error:  # importing runs the user's code
        raise SetupError(f"The estimator's code cannot be imported ({describe(error)}).") from error
    for old in examined(value).definitions:
        new = inspect.unwrap(find(old.__module__, old.__qualname__))
        replaced = isinstance(new, type | FunctionType) and new is not inspect.unwrap(old)
        mine = own_modules.is_own(old.__module__) and old.__name__ != "_"  # as in singledispatch
        if mine and replaced and examined(old).code() != examined(new).code():
            raise SetupError(
                f"{old.__qualname__} is from an earlier version of {old.__module__}, or of a "
                "module that this imports. Import it again, and make the estimator anew."
            )


def examined(value: Any) -> Fingerprint:
    fingerprint = Fingerprint()
    fingerprint.of(value)
    fingerprint.code()
    return fingerprint


def _refresh(names: list[str], older: set[str]) -> bool:
    replaced = own_modules.refresh(names, older, _whole_modules)
    if replaced := [name for name in replaced if name in older] or replaced:
        print(f"Note: imported again, as now saved: {', '.join(replaced)}", file=sys.stderr)
    return bool(replaced)


def _whole_modules(names: list[str]) -> tuple[str, str] | None:
    fingerprint = Fingerprint(imports=False)
    values = [content(sys.modules[name]) for name in names if name in sys.modules]
    digests = fingerprint.of(values), fingerprint.code()
    return None if fingerprint.obstacle else digests


def files_behind(modules: list[str]) -> dict[Path, str]:
    digests = own_modules.as_imported(modules)
    return {file: digest for n, digest in digests.items() if (file := own_modules.file_of(n))}


def source_digests(name: str, code: Any) -> dict[str, str]:
    """By module, for a saved model to see later whether the code that `load` gave has changed."""
    home = str(getattr(code, "__module__", ""))
    file = own_modules.file_of(home) if home != "__main__" else None
    installed = {home: file_digest(file)} if file else {}
    found = examined(code)
    # Each version of Python has its own bytecode, so only the same one compares this.
    in_memory = {f"{name} in {sys.implementation.cache_tag}": found.code()}
    return installed | in_memory | own_modules.as_imported([name.replace(":", "."), *found.modules])


def single_digest(module: ModuleType) -> str:
    """What models held before they held `source_digests`. It misses imported constants."""
    libraries = (PACKAGE, *(Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib")))
    seen: set[str] = set()

    def parts(module: ModuleType | None) -> Iterator[bytes]:
        file = Path(getattr(module, "__dict__", {}).get("__file__") or "")
        if module is None or not file.is_file() or module.__name__ in seen:
            return
        installed = "site-packages" in file.parts or any(map(file.is_relative_to, libraries))
        if not installed or not seen:
            yield file.read_bytes()
        seen.add(module.__name__)
        if installed:
            package = module.__name__.partition(".")[0]
            yield f"{package} {vars(sys.modules[package]).get('__version__')}".encode()
            return
        for used in list(vars(module).values()):
            home = sys.modules.get(str(getattr(used, "__module__", None)))
            yield from parts(used if isinstance(used, ModuleType) else home)

    return hashlib.sha256(b"".join(sorted(parts(module)))).hexdigest()
