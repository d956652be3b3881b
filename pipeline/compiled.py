"""numba's `njit`, with a cache that suits read-only installs and clusters of unlike nodes."""

import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic, register_jitable

from pipeline.locations import PACKAGE

# Windows refuses a longer path, unless an administrator has lifted the limit.
LONGEST_PATH = 259 if sys.platform == "win32" else 1023
NUMBA_ADDS = 150  # characters to the folder's path, at most


class _KernelCache(FunctionCache):
    """numba's cache first loads its whole compiler, which a finished kernel has no need of."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # the allocator
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
        return None


def njit(cache: bool = False, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Where no folder can be written to, a kernel is compiled anew in each process."""

    def decorate(function: Callable[..., Any]) -> Any:
        folder = kernel_folder() if cache else None
        if folder is not None:
            folder = str(Path(folder, _source_digest(Path(inspect.getfile(function)).parent)))
        # numba reads this as it decorates, so other people's kernels stay where they are.
        settings: Any = numba.config
        theirs, settings.CACHE_DIR = settings.CACHE_DIR, folder
        try:
            dispatcher = numba.njit(**options)(function)
            if folder is not None:
                dispatcher._cache = _KernelCache(function)
            return dispatcher
        finally:
            settings.CACHE_DIR = theirs

    return decorate


# Both divide by zero as NumPy does, which spares a test at each division.
kernel = njit(cache=True, error_model="numpy", nogil=True)
# A helper is compiled into the kernels that call it. It may not allocate, and in return counts no
# references to its arrays, which would cost more than a small node's whole search.
helper = register_jitable(error_model="numpy", _nrt=False)
instruction: Any = intrinsic  # callers leave out the first argument, which its annotations miss


@cache
def _source_digest(package: Path) -> str:
    """numba notices an edit of a kernel's own file, but not of the helpers in files beside it."""
    sources = [Path(__file__), *sorted(package.glob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]


@cache
def kernel_folder() -> str | None:
    """One for each kind of processor.

    numba numbers its files without a lock. Unlike nodes that compile at once in one folder can
    take the same number, and one of them then loads instructions that it does not have.
    """
    for home in _homes():
        folder = home / f"kernels-{_processor()}"
        if len(str(folder.absolute())) + NUMBA_ADDS > LONGEST_PATH:
            continue
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    return None


def _processor() -> str:
    name = binding.get_host_cpu_name()
    with suppress(RuntimeError):  # LLVM cannot list them on every system
        name += binding.get_host_cpu_features().flatten()
    return hashlib.sha256(name.encode()).hexdigest()[:12]


def _homes() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield PACKAGE / "__pycache__"
    with suppress(RuntimeError):  # a container's user may have no home at all
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tiltcast"
    with suppress(OSError, AttributeError):  # Windows has no getuid
        private = Path(tempfile.gettempdir(), f"tiltcast-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        found = private.lstat()
        if found.st_uid == os.getuid() and not found.st_mode & 0o077:  # its files are run as code
            yield private
