"""Results stored under a digest of the function, its arguments and the code behind both."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeline.errors import SetupError
from pipeline.installation import Stamp
from pipeline.plugins.fingerprint import Fingerprint, content, digest_of
from pipeline.plugins.step_code import StepCode
from pipeline.runtime.entries import Entry, prune
from pipeline.threads import spread, using_cpus


@dataclass(frozen=True, eq=False)
class Step:
    """One call, with all that its entry's name stands for."""

    entry: Entry
    function: Callable[..., Any]
    arguments: tuple
    code: StepCode
    files: Sequence[Stamp]

    def __call__(self) -> Any:
        return self.entry.fetch(self._computed)

    def _computed(self) -> Any:
        result = self.function(*self.arguments)
        self.code.require_unedited()
        for stamp in self.files:
            if stamp.changed():
                raise SetupError(f"{stamp.path} changed during the run. Run it again.")
        return result


class Cache:
    def __init__(
        self,
        folder: Path,
        enabled: bool = True,
        read_only: bool = False,
        max_gb: float | None = None,
    ) -> None:
        self.folder = folder.absolute()
        self.readable, self.writable, self.max_gb = enabled, enabled and not read_only, max_gb
        self.stamps: dict[Path, Stamp] = {}
        self.classes: dict[type, dict[str, Any]] = {}  # the user's, as they were first seen

    def steps(
        self, function: Callable[..., Any], calls: Sequence[tuple], also: Sequence[Any] = ()
    ) -> list[Step]:
        """A path counts by its name and content. `also` is what else each of the calls can see."""
        files: list[list[Stamp]] = []

        def of_path(path: Path) -> tuple[str, str]:
            files[-1].append(self.stamp(path))
            return path.name, self.stamp(path).digest

        fingerprint, digests = Fingerprint(of_path), []
        for arguments, context in zip(calls, also or [None] * len(calls), strict=True):
            files.append([])
            digests.append(fingerprint.of((function, arguments, context)))
        code = StepCode.of(fingerprint)
        code.require_unedited()
        for own in fingerprint.definitions:
            if isinstance(own, type):
                self.classes.setdefault(own, content(own))
        access = (False, False) if code.obstacle else (self.readable, self.writable)
        names = [self.folder / function.__name__ / digest_of((code.key, d)) for d in digests]
        return [
            Step(Entry(name.with_suffix(".bin"), *access), function, arguments, code, own)
            for name, arguments, own in zip(names, calls, files, strict=True)
        ]

    def stamp(self, path: Path) -> Stamp:
        """Each run reads the file for itself: its times are not trusted from one to the next."""
        if path not in self.stamps:
            self.stamps[path] = Stamp.of(path)
        return self.stamps[path]

    def stamp_ahead(self, paths: Iterable[Path], cpus: int) -> None:
        """Several at once, since a cohort's recordings come to gigabytes."""
        new = [path for path in dict.fromkeys(paths) if path not in self.stamps]
        with using_cpus(cpus):
            self.stamps.update(zip(new, spread(Stamp.of, new), strict=True))

    def prune(self) -> int:
        return prune(self.folder, self.max_gb * 1e9) if self.writable and self.max_gb else 0
