"""Digests of values and of the code in them, which are equal only if these behave alike.

The user's code counts as it is in memory, with the globals that it reads: that is what runs.
Installed code counts by name.
"""

import dataclasses
import hashlib
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import suppress
from dis import Instruction, get_instructions
from importlib import import_module
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from pipeline.plugins import current_folder
from pipeline.plugins.own_modules import is_own, is_own_file, is_own_spec

_SIMPLE = (type(None), bool, int, float, complex, str, bytes)
_LOCKS = (type(threading.Lock()), type(threading.RLock()))
# What Python adds to a class or a module by itself, and not always at once.
_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "__annotations__", "_abc_impl"}
_BOOKKEEPING |= {"__builtins__", "__spec__", "__loader__", "__cached__", "__warningregistry__"}
_RUN_ANY_CODE = {"import_module", "__import__", "spec_from_file_location", "run_path", "exec"}
_READ_ANY_GLOBAL = {"globals", "eval"}  # as builtins: a torch module has a method `eval`


def digest_of(plain: Any) -> str:
    return hashlib.sha256(repr(plain).encode(errors="backslashreplace")).hexdigest()


def find(module: str, qualified_name: str) -> Any:
    found = sys.modules.get(module)
    for part in qualified_name.split("."):
        found = getattr(found, "__dict__", {}).get(part)
    return found


class Fingerprint:
    """Takes any number of values with `of`. Then `code` digests the user's code that they hold."""

    def __init__(self, of_path: Callable[[Path], Any] = str, imports: bool = True) -> None:
        """With `imports`, what a function would import of the user's as it runs is imported now."""
        self.definitions: list[Any] = []  # the user's functions and classes
        self.modules: set[str] = set()  # of all code that was met, the user's or installed
        self.wrappers: list[Any] = []  # a library's objects around a function
        self.obstacle: str | None = None  # something that could not be digested
        self._of_path, self._imports = of_path, imports
        self._places: dict[int, int] = {}  # among the definitions
        self._open: list[int] = []  # the objects that are being described

    def of(self, value: Any) -> str:
        try:
            return digest_of(self._plain(value))
        except RecursionError:
            self.obstacle, self._open = "an object that is nested too deeply", []
            return ""

    def code(self) -> str:
        self._of_path = str  # a file that the code opens may as well be its log
        # The list grows as the definitions lead to others.
        return digest_of([self.of(self._definition(each)) for each in self.definitions])

    def _plain(self, value: Any) -> Any:
        """Data whose repr stands for the value."""
        kind = type(value)
        if kind in _SIMPLE:
            return value
        if kind is np.ndarray and not value.dtype.hasobject:
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, Path):
            return "path", self._of_path(value)
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return "module", value.__name__
        if id(value) in self._open:
            return "circle", self._open.index(id(value))
        self._open.append(id(value))
        if isinstance(value, type | FunctionType):
            plain = self._reference(value)
        elif kind in (set, frozenset):
            plain = kind.__name__, sorted(repr(self._plain(item)) for item in value)
        elif kind in (list, tuple, dict):  # the order of a mapping counts, as in a search space
            items = value.items() if kind is dict else value
            plain = kind.__name__, [self._plain(item) for item in items]
        else:
            plain = self._plain(kind), self._plain(self._state(value))
        self._open.pop()
        return plain

    def _reference(self, code: Any) -> Any:
        # A decorator may copy another's name, but a function's globals say where it was written.
        written_in = {} if isinstance(code, type) else code.__globals__
        home = str(written_in.get("__name__", code.__module__))
        self.modules.add(home)
        importable = find(code.__module__, code.__qualname__) is code
        if home == "__main__" or home not in sys.modules or is_own(home):
            if self._places.setdefault(id(code), len(self.definitions)) == len(self.definitions):
                self.definitions.append(code)
            return "own", self._places[id(code)]
        if (importable and not is_own(code.__module__) and code.__module__ != "__main__") or (
            isinstance(code, type) and "<locals>" not in code.__qualname__
        ):
            return code.__module__, code.__qualname__
        # Made by a library as it ran, perhaps around a function of the user's.
        inside = self._definition(code) if isinstance(code, type) else _bound_into(code)
        return home, code.__qualname__, self._plain(inside)

    def _state(self, value: Any) -> Any:
        kind = type(value)
        if kind is CodeType:  # without its file and lines, which differ in each notebook's kernel
            arguments = value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount
            names = value.co_names, value.co_varnames, value.co_freevars
            return value.co_code, value.co_consts, value.co_exceptiontable, arguments, names
        if kind.__module__.startswith("pipeline.") and dataclasses.is_dataclass(value):
            return [getattr(value, field.name) for field in dataclasses.fields(value)]
        if kind in _LOCKS:
            return None
        if isinstance(value, weakref.ref):  # as singledispatch holds
            return [value()]
        if kind.__module__ != "__main__" and not is_own(kind.__module__):
            for name, known in list(
                getattr(sys.modules.get(kind.__module__), "__dict__", {}).items()
            ):
                if known is value:  # such as scipy.stats.norm, or NumPy's global generator
                    return name
            if wrapped := getattr(value, "__dict__", {}).get("__wrapped__"):  # as numba compiles
                self.wrappers.append(value)
                return wrapped, getattr(value, "targetoptions", None)
        try:
            reducer = cloudpickle.Pickler.dispatch_table.get(kind)
            parts = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:  # any class may refuse, in a way of its own
            self.obstacle = f"a {kind.__name__} object"
            return None
        if isinstance(parts, str):  # the name of a compiled function
            return sys.modules.get(getattr(value, "__module__", None) or ""), parts
        return [list(part) if isinstance(part, Iterator) else part for part in parts]

    def _definition(self, code: Any) -> Any:
        if isinstance(code, type):
            return code.__qualname__, type(code), code.__bases__, content(code)
        blocks = list(_blocks(code.__code__))
        names = sorted({name for block in blocks for name in block.co_names})
        steps = [step for block in blocks for step in get_instructions(block)]
        loaded = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
        if found := _RUN_ANY_CODE.intersection(names) | _READ_ANY_GLOBAL & loaded:
            self.obstacle = f"{code.__qualname__}'s use of {min(found)}"
        bound = _bound_into(code)
        read = {name: code.__globals__[name] for name in names if name in code.__globals__}
        modules = [*read.values(), *bound[0], *self._imported(code, steps)]
        for module in modules:  # which grows by their submodules
            if isinstance(module, ModuleType) and _is_own_module(module):
                for name, value in content(module).items():
                    key = f"{module.__name__}.{name}"
                    if key not in read and (name in names or {"getattr", "vars"} & {*names}):
                        modules.append(read.setdefault(key, value))
        return code.__qualname__, code.__code__, bound, read

    def _imported(self, function: FunctionType, steps: list[Instruction]) -> Iterator[ModuleType]:
        """The user's modules that the function imports as it runs."""
        for name in _import_names(steps, function.__globals__.get("__package__")):
            top = name.partition(".")[0]
            current_folder.admit(top)
            with suppress(Exception):  # the function will meet the same error, or has a way round
                if self._imports and top not in sys.modules and not find_spec(top):
                    self.obstacle = f"{function.__qualname__}'s import of {top}, which is not found"
                elif self._imports and (is_own(top) or is_own_spec(find_spec(top))):
                    import_module(name)
            if is_own(name):
                self.modules.add(name)
                yield from (sys.modules[top], sys.modules[name])


def _is_own_module(module: ModuleType) -> bool:
    """Also one that was loaded by its path, and that `sys.modules` does not know."""
    return is_own(module.__name__) or is_own_file(vars(module).get("__file__"))


def content(holder: type | ModuleType) -> dict[str, Any]:
    return {name: v for name, v in sorted(vars(holder).items()) if name not in _BOOKKEEPING}


def _bound_into(function: FunctionType) -> tuple:
    closed_over = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            closed_over.append(cell.cell_contents)
    attributes = {k: v for k, v in vars(function).items() if k != "__signature__"}
    return closed_over, function.__defaults__, function.__kwdefaults__, attributes


def _blocks(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _blocks(constant)


def _import_names(steps: list[Instruction], package: str | None) -> Iterator[str]:
    steps = [step for step in steps if step.opname != "EXTENDED_ARG"]
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME" and (package or not level.argval):
            module = resolve_name("." * level.argval + step.argval, package)
            yield from (module, *(f"{module}.{member}" for member in members.argval or ()))
