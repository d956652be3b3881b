"""tiltcast's own code and its libraries, as this process found them when it imported tiltcast."""

import hashlib
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

from pipeline.locations import PACKAGE

# A folder of the package imports only from those before it.
LAYERS = (
    "plugins",
    "recordings",
    "simulation",
    "signals",
    "cohort",
    "features",
    "learning",
    "runtime",
    "settings",
    "study",
    "monitoring",
    "analyses",
    "risk",
    "reports",
    "tasks",
    "cli",
    "api",
)
LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "numba",
    "tsfresh",
    "statsmodels",
    "PyWavelets",
    "scikit-learn",
    "boruta",
    "mipego",
    "xgboost",
    "xgboost-cpu",
    "shap",
    "sleepecg",
    "edfio",
    "mne",
    "wfdb",
    "h5py",
    "openpyxl",
    "chardet",
    "pyarrow",
    "hydra-core",
    "skops",
    "bioread",
    "matplotlib",
    "pillow",
)


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"


def file_times(path: Path) -> tuple[int, ...]:
    try:
        found = path.stat()
    except OSError:
        return ()
    return found.st_size, found.st_mtime_ns, found.st_ctime_ns


def is_newer_than_process(file: Path) -> bool:
    """Whether this process may have imported another version of the file."""
    import psutil

    try:
        return file.stat().st_ctime >= psutil.Process().create_time()
    except OSError:
        return True


@dataclass(frozen=True)
class Stamp:
    """What a file held. Its times only spare reading it again to see that it still does."""

    path: Path
    times: tuple[int, ...]
    digest: str

    @classmethod
    def of(cls, path: Path) -> Self:
        return cls(path, file_times(path), file_digest(path))

    def changed(self) -> bool:
        return file_times(self.path) != self.times and file_digest(self.path) != self.digest


def _stamps(*patterns: str) -> list[Stamp]:
    return [Stamp.of(path) for pattern in patterns for path in sorted(PACKAGE.glob(pattern))]


# Taken before the other modules are imported, so that an edit after that cannot pass for them.
_SOURCES = {"": _stamps("*.py")} | {
    layer: _stamps(f"{layer}/**/*.py", f"{layer}/**/*.toml") for layer in LAYERS
}


def layer_of(module: str) -> str:
    return next((part for part in module.split(".") if part in LAYERS), LAYERS[-1])


def sources(layer: str) -> list[Stamp]:
    """Those of the layer and of the layers before it, which are all that it can import."""
    return [stamp for name in ("", *LAYERS[: LAYERS.index(layer) + 1]) for stamp in _SOURCES[name]]


@cache
def library_versions() -> dict[str, str]:
    from importlib.metadata import PackageNotFoundError, version

    found = {}
    for name in LIBRARIES:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            continue
    return found


def installed_packages() -> list[Path]:
    """Returns each installed package's folder of metadata, which is named NAME-VERSION."""
    return [folder for place in sys.path for folder in Path(place).glob("*.dist-info")]


def installed_releases() -> list[tuple[str, str]]:
    """Every installed package with its version, and a digest if it came from no index.

    `pip install .` after an edit keeps the version, but changes the package's list of checksums.
    """
    releases = set()
    for folder in installed_packages():
        is_local = (folder / "direct_url.json").exists()
        releases.add((folder.name, file_digest(folder / "RECORD") if is_local else ""))
    return sorted(releases)


def versions() -> dict[str, str]:
    return {"Python": "{}.{}.{}".format(*sys.version_info)} | library_versions()


@cache
def code_version(layer: str = LAYERS[-1]) -> str:
    """A digest of the layer's `sources`, of Python's version and of the libraries'."""
    parts = sys.version_info[:2], library_versions(), [stamp.digest for stamp in sources(layer)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()
