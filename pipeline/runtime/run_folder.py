"""Claiming a run folder, so that no run overwrites another, and keeping run.json and run.log."""

import hashlib
import json
import os
import shutil
import socket
import traceback
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path
from types import TracebackType
from typing import Any

from pipeline import __version__
from pipeline.errors import InputError, SetupError, is_full_disk
from pipeline.installation import file_digest
from pipeline.runtime.locks import take_lock
from pipeline.runtime.terminal import indented

RECORD = "run.json"
LOG = "run.log"  # only ever added to, so it keeps what a failed attempt said
DATA_FILES = ".data.json"
SCRATCH = ".scratch"
NEW_FOLDER = "Choose another hydra.run.dir, or leave it out for a new folder."
_OF_EVERY_RUN = ("SIMULATED.txt", "config.yaml", SCRATCH)


def read_record(folder: Path) -> dict[str, Any]:
    """A folder's run.json; empty if it has none that can be read."""
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) and "tiltcast" in record else {}


def run_records(folder: Path) -> dict[Path, dict[str, Any]]:
    """The record of every run at or under `folder`, with job 2 before job 10."""
    runs = [path.parent for path in folder.rglob(RECORD)]
    runs.sort(key=lambda run: (run.parent, len(run.name), run.name))
    return {run: record for run in runs if (record := read_record(run))}


def changed_file(folder: Path, known: dict[Path, str]) -> Path | None:
    """A file of data or code that is no longer what a run read. `known` gathers the digests."""
    files = dict(read_record(folder).get("code_files", {}))
    with suppress(OSError, ValueError):
        files |= json.loads((folder / DATA_FILES).read_text(encoding="utf-8"))
    for name, digest in files.items():
        if (path := Path(name)) not in known:
            known[path] = file_digest(path)
        if known[path] != digest:
            return path
    return None


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


class RunFolder:
    """Holds the folder while a run lasts. Only a failed or killed run's folder can be reused."""

    def __init__(
        self, path: Path, overrides: list[str], outputs: Sequence[str], remedy: str = NEW_FOLDER
    ) -> None:
        """`outputs` are the names that a run may write. Any other file is left alone."""
        self.path, self._names, self._remedy = path, (*_OF_EVERY_RUN, *outputs, RECORD), remedy
        self._held = ExitStack()
        self._record: dict[str, Any] = {
            "tiltcast": __version__,
            "overrides": overrides,
            "started": now(),
            "host": socket.gethostname(),
            "cwd": str(Path.cwd()),
            "slurm_job": os.environ.get("SLURM_JOB_ID"),
        }
        if array := os.environ.get("SLURM_ARRAY_JOB_ID"):  # the name that squeue shows
            self._record["slurm_array_task"] = f"{array}_{os.environ.get('SLURM_ARRAY_TASK_ID')}"
        self._data_files: dict[str, str] = {}

    def __enter__(self) -> "RunFolder":
        remedy = self._remedy
        try:
            locked = take_lock(self.path / ".lock", self._held, wait=False)
        except TimeoutError:
            raise InputError(f"Another run is writing to {self.path}. {remedy}") from None
        earlier, present = read_record(self.path), self._outputs()
        if not locked and earlier.get("status") == "running":
            raise InputError(
                f"A run in {self.path} has not ended, and without file locks nothing shows "
                f"whether it is still going. {remedy}"
            )
        # A killed run had no time to list what it left.
        leftovers = present if earlier.get("status") == "running" else earlier.get("leftovers", [])
        if kept := [name for name in present if name not in leftovers]:
            self._held.close()
            raise InputError(
                f"{self.path} already holds {kept[0]}, which would be overwritten. {remedy}"
            )
        self.record(status="running")
        self.log(f"tiltcast {__version__} on {self._record['host']} at {self._record['started']}")
        self._clear()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        full = not isinstance(error, SetupError) and is_full_disk(error, self.path)
        if full:
            error = SetupError(
                f"The disk is full: there is no space left for the run in {self.path}. Free some, "
                "or give another hydra.run.dir; what is in the cache is not done twice."
            )
        shutil.rmtree(self.path / SCRATCH, ignore_errors=True)
        self._record.setdefault("ended", now())
        try:
            if error is None:
                (self.path / DATA_FILES).write_text(json.dumps(self._data_files), encoding="utf-8")
                self.record(status="finished")
            else:
                with suppress(OSError):  # the first error is the one to show
                    if full:
                        self._clear()  # or there would be no room to say so
                    self._record_failure(error)
        finally:
            self._held.close()
        if full and error:
            raise error

    def _record_failure(self, error: BaseException) -> None:
        reason = str(error) or type(error).__name__
        if isinstance(error, SystemExit):  # as when submitit requeues a job
            reason = f"The job was ended early, with status {error.code}."
        self.record(status="failed", error=reason, leftovers=self._outputs())
        if not isinstance(error, InputError):
            self.log(indented("".join(traceback.format_exception(error)).rstrip()))
        self.log(f"Error: {indented(reason)}")

    def log(self, text: str) -> None:
        with (self.path / LOG).open("a", encoding="utf-8", errors="replace") as file:
            file.write(f"{text}\n")

    def note_work(self, stage_seconds: Mapping[str, float], data_files: Mapping[Path, str]) -> None:
        """For the final record. The data's digest is the same wherever the files lie."""
        contents = "".join(sorted(data_files.values()))
        digest = hashlib.sha256(contents.encode()).hexdigest()
        self._record["data_digest"] = digest if data_files else None
        self._record["stage_seconds"] = {name: round(s, 3) for name, s in stage_seconds.items()}
        scratch = self.path.absolute() / SCRATCH
        self._data_files = {
            str(path): digest
            for path, digest in data_files.items()
            if not path.is_relative_to(scratch)
        }

    def _clear(self) -> None:
        for leftover in (self.path / name for name in self._outputs()):
            if leftover.is_dir():
                shutil.rmtree(leftover)
            elif leftover.name != RECORD:
                leftover.unlink()

    def _outputs(self) -> list[str]:
        return [name for name in self._names if (self.path / name).exists()]

    def record(self, **facts: Any) -> None:
        self._record.update(facts)
        draft = self.path / f".{RECORD}"
        draft.write_text(json.dumps(self._record, indent=2), encoding="utf-8")
        draft.replace(self.path / RECORD)
