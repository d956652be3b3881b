"""Installs this checkout and an earlier commit, and measures their commands from outside."""

import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[2]
UPRIGHT_S = 2160  # with the rest before and after it, a recording of 45 minutes
MEMORY_EVERY_S = 0.1


class BenchmarkError(Exception):
    pass


@dataclass(frozen=True)
class Measured:
    seconds: float  # by the wall clock
    peak_bytes: int  # resident, of all its processes together
    lines: list[tuple[float, str]]  # of output, each with the time at which it came
    folder: Path  # the working folder, which was empty before


@dataclass(frozen=True, eq=False)
class Checkout:
    name: str
    root: Path  # where pip installed it
    scratch: Path
    environment: dict[str, str]

    def tiltcast(self, *overrides: str, refused: bool = False) -> Measured:
        """The cache is empty, unless the overrides name one."""
        if not any(each.startswith(("cache_dir=", "--help")) for each in overrides):
            overrides = (*overrides, "cache_dir=cache")
        return self.python(str(self.root / "bin" / "tiltcast"), *overrides, refused=refused)

    def python(self, *arguments: str, refused: bool = False) -> Measured:
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        # Otherwise `pipeline` would be whichever one is installed, in the workers above all.
        paths = filter(None, [str(self.root), self.environment.get("PYTHONPATH")])
        start = time.perf_counter()
        with subprocess.Popen(
            [sys.executable, *arguments],
            cwd=folder,
            env=self.environment | {"PYTHONPATH": os.pathsep.join(paths)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ) as process:
            sizes, ended = [0], threading.Event()
            threading.Thread(target=_watch, args=(process.pid, sizes, ended), daemon=True).start()
            assert process.stdout is not None
            lines = [(time.perf_counter() - start, line.rstrip()) for line in process.stdout]
        seconds = time.perf_counter() - start
        ended.set()
        if bool(process.returncode) != refused:
            output = "\n".join(line for _, line in lines)
            status = f"ended with status {process.returncode}"
            raise BenchmarkError(f"{' '.join(arguments)} {status} in {self.name}:\n{output}")
        return Measured(seconds, max(sizes), lines, folder)


def _watch(pid: int, sizes: list[int], ended: threading.Event) -> None:
    while not ended.wait(MEMORY_EVERY_S):
        with suppress(psutil.Error):  # a process may end while it is being measured
            parent = psutil.Process(pid)
            family = [parent, *parent.children(recursive=True)]
            sizes.append(sum(member.memory_info().rss for member in family))


def stage_seconds(lines: Iterable[tuple[float, str]]) -> dict[str, float]:
    """From each stage's first line of progress to its last, summed over the jobs of a sweep.

    The lines are timed as they come, because the durations that they state are rounded to minutes.
    """
    started: dict[str, float] = {}
    seconds: dict[str, float] = defaultdict(float)
    for moment, line in lines:
        if found := re.fullmatch(r"(.+): 0/\d+", line):
            started[found[1]] = moment
        elif (found := re.fullmatch(r"(.+): \d+/\d+ in .+", line)) and found[1] in started:
            seconds[found[1]] += moment - started.pop(found[1])
    return dict(seconds)


class Bench:
    """What the rows of one run share: the checkouts, the size of a study, and simulated cohorts."""

    def __init__(self, scratch: Path, subjects: int, beside: str | None) -> None:
        self.subjects = subjects
        # Where this is set, each command would compile the source anew, which no user's does.
        environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
        root = _install(ROOT, scratch / "current")
        self.current = Checkout("this checkout", root, scratch, environment)
        self.checkouts = [self.current]
        if beside:
            root = _install(_export(beside, scratch / "exported"), scratch / "earlier")
            self.checkouts.append(Checkout(beside, root, scratch, environment))
        self._manifests: dict[int, Path] = {}

    def cohort(self, subjects: int) -> str:
        """The override that names a cohort. Both commits read the same files."""
        if subjects not in self._manifests:
            size = (f"simulate.subjects={subjects}", f"simulate.upright_s={UPRIGHT_S}")
            made = self.current.tiltcast("task=simulate", *size, "hydra.run.dir=run")
            self._manifests[subjects] = made.folder / "run" / "cohort.csv"
        return f"data.path='{self._manifests[subjects]}'"


def _install(source: Path, folder: Path) -> Path:
    """As users have it, but with the libraries of this environment."""
    command = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        f"--target={folder}",
        str(source),
    ]
    pip = subprocess.run(command, capture_output=True, text=True, check=False)
    if pip.returncode:
        raise BenchmarkError(f"pip could not install {source}:\n{pip.stderr.strip()}")
    return folder


def _export(commit: str, folder: Path) -> Path:
    """The commit's files, which leaves the repository and its working tree as they are."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        raise BenchmarkError(f"--beside {commit}: {archive.stderr.decode().strip()}")
    folder.mkdir()
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return folder
