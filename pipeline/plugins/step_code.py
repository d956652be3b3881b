"""The code behind the steps of a stage: its part in their keys, and proof that it is what ran."""

import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, Self

import cloudpickle

from pipeline import installation
from pipeline.errors import SetupError, describe
from pipeline.plugins import current_folder, own_modules
from pipeline.plugins.fingerprint import Fingerprint, digest_of, find
from pipeline.plugins.importing import FILES_USED, files_behind, up_to_date

# `installation.code_version` stands for these.
_OUR_LIBRARIES = {"numpy", "scipy", "pandas", "sklearn", "xgboost", "cloudpickle", "__main__"}
_OURSELVES = {"pipeline", "tiltcast"}
# In a worker: the code that it was last found to have. Its own calls may fill a memo after that.
_confirmed: list["StepCode"] = []


class OnlyAtHome:
    """In place of a result: the caller has the code in a state that its files do not give."""


@dataclass(frozen=True)
class StepCode:
    key: str
    obstacle: str | None  # why `key` cannot stand for the code
    layer: str  # the last of tiltcast's that the steps can run
    version: str  # of that
    sources: dict[str, str]  # the digest of each of the user's modules
    by_name: list[tuple[str, str]]  # the user's definitions that a worker imports for itself
    state: str  # their digest

    @classmethod
    def of(cls, fingerprint: Fingerprint) -> Self:
        """Once the fingerprint has taken the function and all the arguments."""
        definitions, modules = fingerprint.code(), sorted(fingerprint.modules)
        _forget_memos(fingerprint)
        ours = [installation.layer_of(name) for name in modules if _top(name) in _OURSELVES]
        layer = max(ours, key=installation.LAYERS.index, default=installation.LAYERS[0])
        version, sources = installation.code_version(layer), own_modules.as_imported(modules)
        FILES_USED.update(files_behind(modules))
        others = {_top(name) for name in modules if not own_modules.is_own(name)}
        others -= {*_OUR_LIBRARIES, *_OURSELVES, *sys.stdlib_module_names}
        files = [file for package in sorted(others) for file in _files_of(package)]
        obstacle = fingerprint.obstacle
        if newer := next(filter(own_modules.is_newer_than_process, files), None):
            obstacle = f"{newer}, which was installed after Python started"
        libraries = [(file.name, installation.file_times(file)) for file in files]
        environment = _distributions() if fingerprint.definitions or files else []
        places = [(code.__module__, code.__qualname__) for code in fingerprint.definitions]
        by_name = [place for place in places if place[0] in sources and find(*place) is not None]
        key = digest_of([version, definitions, sources, libraries, environment])
        return cls(key, obstacle, layer, version, sources, by_name, _state(by_name))

    def require_unedited(self) -> None:
        edited = next((s.path for s in installation.sources(self.layer) if s.changed()), None)
        if edited or installation.code_version(self.layer) != self.version:
            raise SetupError(
                f"{edited or 'tiltcast, or a library,'} has changed since this Python imported "
                "tiltcast. Start the command, or the notebook's kernel, again."
            )
        for name, digest in self.sources.items():
            if (file := own_modules.file_of(name)) and installation.file_digest(file) != digest:
                raise SetupError(f"{file} was edited during the run. Run it again.")

    def sent(self, call: Callable[[], Any]) -> Callable[[], Any]:
        """The call, as it can be given to a worker."""
        return _Travelling(self, call) if self.sources else call

    def run_in_worker(self, call: bytes) -> Any:
        if _confirmed != [self]:
            _confirmed.clear()
            self._import_in_worker()
            if _state(self.by_name) != self.state:
                return OnlyAtHome()
            _confirmed.append(self)
        return pickle.loads(call)()

    def _import_in_worker(self) -> None:
        current_folder.search_current_folder()
        try:
            up_to_date(lambda: [import_module(name) for name in self.sources], *self.sources)
        except Exception as error:  # importing runs the user's code
            raise SetupError(
                f"A worker cannot import your code ({describe(error)}). Put it on the workers' "
                "PYTHONPATH, or run here with n_jobs=1."
            ) from error
        found = own_modules.as_imported(self.sources)
        for name, digest in self.sources.items():
            if found.get(name) != digest:
                raise SetupError(
                    f"A worker differs in {name}: that was edited during the run, or the worker "
                    "has another copy of it. Run again, with one copy."
                )


@dataclass(frozen=True)
class _Travelling:
    """A call that, in another process, is unpacked only once the user's code is known to agree."""

    code: StepCode
    call: Callable[[], Any]

    def __call__(self) -> Any:
        return self.call()

    def __reduce__(self) -> tuple:
        return partial, (self.code.run_in_worker, cloudpickle.dumps(self.call))


def _forget_memos(fingerprint: Fingerprint) -> None:
    """A memo, or numba's machine code, may be from before a global was given a new value."""
    for wrapper in fingerprint.wrappers:
        forget = getattr(wrapper, "cache_clear", None) or getattr(wrapper, "recompile", None)
        if forget and any(wrapper.__wrapped__ is own for own in fingerprint.definitions):
            forget()


def _state(by_name: list[tuple[str, str]]) -> str:
    fingerprint = Fingerprint()
    return digest_of([fingerprint.of([find(*place) for place in by_name]), fingerprint.code()])


def _top(module: str) -> str:
    return module.partition(".")[0]


def _files_of(package: str) -> list[Path]:
    """A package that the user installs again keeps its version, but its files get new times."""
    folders = [Path(folder) for folder in getattr(sys.modules.get(package), "__path__", ())]
    files = [file for folder in folders for file in folder.rglob("*.py")]
    return sorted({*files, *filter(None, [own_modules.file_of(package)])})


def _distributions() -> list[str]:
    """Each installed one with its version, since the user's code may lead to any of them."""
    return sorted({found.name for place in sys.path for found in Path(place).glob("*.dist-info")})
