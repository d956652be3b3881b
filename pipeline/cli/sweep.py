"""Stands between Hydra's sweeper and its launcher, so that every job is accounted for."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any, cast

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from pipeline.advice import for_hydra, for_shells
from pipeline.cli.hydra_internals import as_current_job, in_place_of_plugin
from pipeline.cli.job import Failure, refuse_chdir, settings_digest
from pipeline.errors import InputError
from pipeline.plugins.current_folder import safe_children
from pipeline.runtime.run_folder import changed_file, read_record, run_records

NEW_SWEEP = "Choose another hydra.sweep.dir, or leave it out; the cache spares the finished work."


@dataclass(eq=False)
class Job:
    overrides: Sequence[str]
    config: DictConfig
    digest: str | None  # of its settings
    folder: Path
    earlier: bool = False  # an earlier sweep in the same folder finished it
    launched: bool = False
    failure: str | None = None

    @property
    def record(self) -> dict[str, Any]:
        if self.failure is not None:
            return {"status": "failed", "error": self.failure}
        record = read_record(self.folder) if self.launched or self.earlier else {}
        return record or {"status": "not started"}


class Sweep:
    def __init__(self) -> None:
        self.jobs: list[Job] = []
        self.folder = Path()
        self.finished_before: dict[Path, str | None] = {}  # each run's digest of its settings
        self._file_digests: dict[Path, str] = {}

    @contextmanager
    def supervising(self) -> Iterator[None]:
        """A callback would not do: it sees no jobs, and a user's own config would not name it."""
        instantiate = Plugins.instance().instantiate_sweeper

        def supervised(config: DictConfig, **context: Any) -> Any:
            self._start(config, context)
            with in_place_of_plugin("instantiate_launcher", lambda **_: self):
                return instantiate(config=config, **context)

        with in_place_of_plugin("instantiate_sweeper", supervised):
            yield

    def _start(self, config: DictConfig, context: dict[str, Any]) -> None:
        refuse_chdir(config.hydra)
        self._config, self._context = config, context
        self.folder = Path(config.hydra.sweep.dir)
        self.finished_before = {
            run: record.get("settings_digest")
            for run, record in run_records(self.folder).items()
            if record["status"] == "finished"
        }
        self._optuna = "optuna" in config.hydra.sweeper._target_
        if self._optuna:
            _set_up_optuna(config.hydra.sweeper)
            self.folder.mkdir(parents=True, exist_ok=True)

    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> list[JobReturn]:
        jobs = [self._plan(each, n) for n, each in enumerate(job_overrides, initial_job_idx)]
        by_launcher: dict[str, list[Job]] = {}
        for job in dict.fromkeys(jobs):
            if not job.earlier and not job.launched:
                by_launcher.setdefault(OmegaConf.to_yaml(job.config.hydra.launcher), []).append(job)
        for together in by_launcher.values():
            self._launch(together)
        return [JobReturn(status=JobStatus.COMPLETED, _return_value=self._score(j)) for j in jobs]

    def _plan(self, overrides: Sequence[str], number: int) -> Job:
        loader = self._context["hydra_context"].config_loader
        config = loader.load_sweep_config(self._config, list(overrides))
        refuse_chdir(config.hydra)
        sweeper = config.hydra.runtime.choices["hydra/sweeper"]
        if sweeper != self._config.hydra.runtime.choices["hydra/sweeper"]:
            raise InputError(
                "A swept preset cannot choose the sweeper. Run that preset alone, or give "
                f"hydra/sweeper={sweeper} on the command line."
            )
        if self._optuna and config.get("task") not in ("evaluate", "predict"):
            raise InputError(
                f"task={config.get('task')} has no one AUC to maximise. Leave hydra/sweeper out."
            )
        job = Job(overrides, config, *_digest_and_folder(config, number))
        for other in self.jobs:
            if other.folder == job.folder and other.digest == job.digest:
                return other  # Optuna may propose the same settings twice
        taken = {other.folder for other in self.jobs}
        same = [
            r for r, d in self.finished_before.items() if d and d == job.digest and r not in taken
        ]
        if same:
            job.folder, job.earlier = job.folder if job.folder in same else same[0], True
            if changed := changed_file(job.folder, self._file_digests):
                raise InputError(
                    f"{job.folder} holds a finished run, and {changed} has changed since. "
                    f"{NEW_SWEEP}"
                )
        elif job.folder in taken or job.folder in self.finished_before:
            job.folder = self._free_folder(job, number, taken)
        self.jobs.append(job)
        return job

    def _free_folder(self, job: Job, number: int, taken: set[Path]) -> Path:
        if _subdir(job.config) == "${hydra.job.num}":
            others = (job.folder.with_name(str(n)) for n in count(number))
            return next(f for f in others if f not in taken and f not in self.finished_before)
        if job.folder in taken:
            raise InputError(
                f"Two jobs would share the folder {job.folder}. Leave hydra.sweep.subdir out, or "
                "for folders with names, give "
                + for_shells("hydra.sweep.subdir=${hydra.job.override_dirname}")
            )
        raise InputError(
            f"{job.folder} already holds a finished run of other settings. {NEW_SWEEP}"
        )

    def _launch(self, jobs: list[Job]) -> None:
        config = deepcopy(self._config)
        with open_dict(config.hydra):  # the jobs' own launcher, which a swept preset may choose
            del config.hydra["launcher"]
            config.hydra.launcher = jobs[0].config.hydra.launcher
        OmegaConf.copy_cache(self._config, config)
        launcher = Plugins.instance().instantiate_launcher(config=config, **self._context)
        batch = []
        for job in jobs:
            job.launched = True
            # A launcher numbers its jobs without gaps. Only it can know a scheduler's job id.
            subdir = os.path.relpath(job.folder, job.config.hydra.sweep.dir)
            place = [f"hydra.sweep.subdir={for_hydra(subdir)}"]
            batch.append([*job.overrides, *([] if "job.id" in _subdir(job.config) else place)])
        with safe_children():
            returns = launcher.launch(batch, initial_job_idx=self.jobs.index(jobs[0]))
        for job, returned in zip(jobs, returns, strict=True):
            if "job.id" in _subdir(job.config):
                job.folder = Path(cast(DictConfig, returned.hydra_cfg).hydra.runtime.output_dir)
            if isinstance(returned.return_value, Failure):
                job.failure = returned.return_value.reason

    def _score(self, job: Job) -> float | None:
        if (record := job.record)["status"] == "finished":
            return record.get("auc")
        return -math.inf if self._optuna else math.nan  # Optuna's sweeper stops at NaN


def _set_up_optuna(sweeper: DictConfig) -> None:
    if isinstance(sweeper.direction, str) and sweeper.direction != "maximize":  # else its default
        raise InputError(
            f"hydra.sweeper.direction={sweeper.direction}: a job returns its AUC, and a higher one "
            "is better. Leave the key out."
        )
    if sweeper.storage and version("optuna").startswith("2.") and version("sqlalchemy") >= "2":
        raise InputError(
            "hydra.sweeper.storage: this sweeper's Optuna 2 cannot work with SQLAlchemy 2. Leave "
            "the key out; to go on with a sweep, give its folder as hydra.sweep.dir."
        )
    sweeper.direction = "maximize"
    if sweeper.sampler.get("seed", 0) is None and sweeper.storage is None:
        sweeper.sampler.seed = 0  # so that the same sweep proposes the same jobs


def _subdir(config: DictConfig) -> str:
    return str(cast(dict, OmegaConf.to_container(config.hydra.sweep))["subdir"])


def _digest_and_folder(config: DictConfig, number: int) -> tuple[str | None, Path]:
    with open_dict(config):
        config.hydra.job.num, config.hydra.job.id = number, f"id-{number}"
    digest = None
    with as_current_job(config):
        with suppress(OmegaConfBaseException):  # the job will say what is wrong
            own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
            digest = settings_digest(cast(dict, OmegaConf.to_container(own, resolve=True)))
        return digest, Path(config.hydra.sweep.dir, str(config.hydra.sweep.subdir))
