"""One configuration's run, in whichever process a launcher puts it."""

import atexit
import gc
import hashlib
import json
import os
import signal
import sys
import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from pipeline.cli.config_errors import explain_error
from pipeline.cli.hydra_internals import IMPORTER
from pipeline.cli.repeat import changes_since
from pipeline.errors import InputError, SetupError
from pipeline.phrases import counted
from pipeline.plugins.current_folder import search_current_folder
from pipeline.plugins.importing import FILES_USED
from pipeline.runtime.run_folder import SCRATCH, RunFolder, read_record
from pipeline.runtime.stopping import Stopped, Terminated, signals_stop_the_work
from pipeline.runtime.terminal import Terminal, indented
from pipeline.runtime.workers import usable_cpus
from pipeline.settings.settings import OF_THE_MACHINE, Settings, parse_settings
from pipeline.settings.task_list import OUTPUTS, TASKS
from pipeline.settings.unused_keys import ignored_note

USERS_ERRORS = (InputError, SetupError, Stopped, OSError, MemoryError, OmegaConfBaseException)


@dataclass(frozen=True)
class Failure:
    reason: str


def job(config: DictConfig, repeats: Path | None = None) -> float | Failure | None:
    """Returns the AUC where there is one. `repeats` is the run whose config.yaml this came from."""
    context = HydraConfig.get()
    search_current_folder(IMPORTER)
    FILES_USED.clear()
    try:
        return _run(config, repeats)
    except Terminated as stop:
        print(stop, file=sys.stderr, flush=True)
        signal.raise_signal(signal.SIGTERM)  # so that a launcher gives this process no other job
        sys.exit(128 + signal.SIGTERM)  # the first process of a container does not die of that
    except (Exception, Stopped) as error:
        expected = isinstance(error, USERS_ERRORS)
        reason = explain_error(error, context.overrides.task)
        if context.mode == RunMode.RUN:
            if not expected:
                raise
            sys.exit(f"Error: {indented(reason)}")  # Hydra would add its own line
        if not expected:
            traceback.print_exc()
        name = Path(context.runtime.output_dir).name
        print(f"Job {name} failed: {indented(reason)}", file=sys.stderr)
        if "submitit" in context.launcher._target_:  # then the process is this job's alone
            atexit.register(_exit_as_failed)
        return Failure(reason)  # raising would end the sweep


def _exit_as_failed() -> None:
    """For the scheduler. submitit has handed the result over by now, and would exit with 0."""
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(1)


def settings_digest(config: dict[str, Any]) -> str:
    """Recognises a job when its sweep is run again, perhaps on other machines."""
    own = {key: value for key, value in config.items() if key not in OF_THE_MACHINE}
    if own.get("task") not in ("predict", "recalibrate") and isinstance(
        data := own.get("data"), dict
    ):
        own["data"] = data | {"label": data.get("label") or "label"}  # which is what unset means
    return hashlib.sha256(repr(sorted(own.items())).encode()).hexdigest()


def refuse_chdir(context: Any) -> None:
    if context.job.chdir:
        raise InputError("hydra.job.chdir would change what relative paths mean. Leave it false.")


def _run(config: DictConfig, repeats: Path | None) -> float | None:
    context = HydraConfig.get()
    launcher, sweeper = (context.runtime.choices[f"hydra/{k}"] for k in ("launcher", "sweeper"))
    if context.mode == RunMode.RUN and (launcher, sweeper) != ("basic", "basic"):
        choice = f"launcher={launcher}" if launcher != "basic" else f"sweeper={sweeper}"
        raise InputError(
            f"hydra/{choice} works only in a sweep, and this would have run here "
            "instead. Add -m, even for a single job."
        )
    refuse_chdir(context)
    overrides = list(context.overrides.task)
    folder = RunFolder(Path(context.runtime.output_dir), overrides, OUTPUTS)
    if _finished_before_requeue(record := read_record(folder.path), overrides):
        print(f"This job had finished when it was requeued. Its results are in {folder.path}")
        return _score(record)
    with folder, signals_stop_the_work():
        resolved = cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
        settings = parse_settings(resolved)
        is_brief = _prints_one_line(context, settings)
        terminal = Terminal(folder.log, _progress_only(context) if is_brief else None)
        folder.record(settings_digest=settings_digest(resolved))
        if repeats:
            folder.record(repeats=str(repeats))
        if note := ignored_note(settings.model_dump(), overrides):
            terminal.warn(note)
        side_by_side = context.launcher.get("n_jobs", 1)  # only joblib's launcher has the key
        jobs_at_once = side_by_side if side_by_side > 0 else usable_cpus()
        try:
            auc = _run_task(settings, folder, terminal, jobs_at_once)
        finally:
            terminal.end_line("")
        folder.record(auc=auc, code_files={str(file): d for file, d in FILES_USED.items()})
        if repeats:
            for change in changes_since(read_record(repeats), read_record(folder.path)):
                terminal.warn(f"Note: this is no exact repeat of {repeats}, since {change}.")
        if settings.task == "evaluate" and settings.search.metric != "roc_auc":
            score = json.loads((folder.path / "metrics.json").read_text("utf-8"))["score"]
            folder.record(score=score)
        record = read_record(folder.path)
        if is_brief:
            Terminal().say(_job_line(folder.path, record))
        return _score(record)


def _score(record: Mapping[str, Any]) -> float | None:
    """Returns what a sweeper maximises."""
    return record["score"]["mean"] if "score" in record else record.get("auc")


def result_words(record: Mapping[str, Any]) -> str:
    """Returns a run's AUC and its search's metric, as far as it has them."""
    figures = [] if record.get("auc") is None else [f"AUC {record['auc']:.3f}"]
    if "score" in record:
        figures.append("{metric} {mean:.3f}".format(**record["score"]))
    return ", ".join(figures)


def _prints_one_line(context: Any, settings: Settings) -> bool:
    """A sweep's job leaves the rest to its report. A scheduler's job has an output of its own."""
    shares_the_terminal = "submitit" not in context.launcher._target_
    is_swept = context.mode == RunMode.MULTIRUN
    return is_swept and shares_the_terminal and TASKS[settings.task].has_report


def _progress_only(context: Any) -> int:
    """Returns the `verbose` of a job that shows a passing line of progress, if anyone watches."""
    return int(sys.stdout.isatty() and context.runtime.choices["hydra/launcher"] == "basic")


def _job_line(folder: Path, record: Mapping[str, Any]) -> str:
    metrics = folder / "metrics.json"
    doubts = json.loads(metrics.read_text("utf-8")).get("doubts") if metrics.exists() else None
    facts = [result_words(record), counted(len(doubts), "doubt") if doubts else ""]
    report = f"see {folder / 'report.html'}"
    return f"Job {folder.name} finished: {', '.join(filter(None, [*facts, report]))}"


def _finished_before_requeue(record: dict[str, Any], overrides: list[str]) -> bool:
    """SLURM requeues a pre-empted job even if it finishes in its last seconds."""
    is_requeued = int(os.environ.get("SLURM_RESTART_COUNT") or 0) > 0
    is_same_job = record.get("slurm_job") == os.environ.get("SLURM_JOB_ID")
    is_same_run = is_same_job and record.get("overrides") == overrides
    return is_requeued and is_same_run and record.get("status") == "finished"


@cache
def _import_task(name: str) -> ModuleType:
    """The libraries make a million lasting objects, which the garbage collector need never scan."""
    gc.disable()
    try:
        return import_module(f"pipeline.tasks.{name}")
    finally:
        gc.freeze()
        gc.enable()


def _run_task(
    settings: Settings, folder: RunFolder, terminal: Terminal, jobs_at_once: int
) -> float | None:
    # Slow to import, so only once the config is sound.
    task = _import_task(settings.task)
    from pipeline.cli.resources import open_runner
    from pipeline.cli.run_records import recorded
    from pipeline.cohort.inclusion_rules import TooFewSubjects

    with (
        recorded(folder, settings, terminal) as outputs,
        open_runner(settings, folder.path / SCRATCH, terminal, jobs_at_once) as runner,
    ):
        try:
            return task.main(runner, settings, outputs)
        except TooFewSubjects as error:
            outputs.write_exclusions(error.exclusions)
            listed = " exclusions.csv has every reason." if error.exclusions else ""
            raise InputError(f"{error}{listed}") from None
        finally:
            folder.note_work(runner.stage_seconds, runner.data_files)
