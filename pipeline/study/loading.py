"""The cohort that a task works on: the user's manifest, or the simulated one."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.cohort.manifest import read_manifest
from pipeline.cohort.subjects import Cohort, LabelClasses
from pipeline.errors import InputError
from pipeline.options import build
from pipeline.recordings.channels.catalogue import OPTIONAL, channel
from pipeline.recordings.formats.own import OwnReader
from pipeline.recordings.reading import ReadOptions
from pipeline.runtime.runner import Runner
from pipeline.settings.sections import DataSettings
from pipeline.settings.settings import Settings
from pipeline.settings.task_list import TASKS
from pipeline.simulation.cohort_files import Simulation, write_manifest, write_subject
from pipeline.study.chosen_subjects import Choice, choose_subjects
from pipeline.study.found_labels import found_column, read_response, with_found_labels
from pipeline.study.subject_steps import for_each_subject, open_sources


def load_cohort(
    runner: Runner,
    settings: Settings,
    manifest: pd.DataFrame | None = None,
    *,
    need_labels: bool = True,
    need_files: bool = True,
    classes: Sequence[str] | None = None,
    trained_labels: LabelClasses | None = None,
) -> Cohort:
    """From `manifest` if there is one, or else from `data.path`, or else from the simulator."""
    data, found = settings.data, found_column(settings.data.label_column)
    if found and not need_files:
        raise InputError(
            f"data.label={data.label} is read from recordings, which a ready table lacks."
        )
    if found:
        data = without_labels(data)
    if manifest is not None:
        source, name = manifest, "a DataFrame"
    elif data.path is not None:
        source, name = data.path.absolute(), str(data.path)
    else:
        simulation = build(Simulation, settings.simulate, "simulate")
        source, name = _demo_manifest(runner, simulation), "the simulator"

    def read(data: DataSettings, **options: Any) -> Cohort:
        return read_manifest(
            source,
            positive=data.positive,
            negative=data.negative,
            files=data.files,
            label_column=data.label_column,
            multiclass=data.multiclass,
            need_files=need_files,
            encoding=data.encoding,
            fields=data.fields,
            sheet=data.sheet,
            used_columns=_named_columns(settings),
            **options,
        )

    choice = Choice({}, [])
    if data.chooses_subjects:
        # Without the labels, since a third one may be just what the user is leaving out.
        choice = choose_subjects(runner, read(without_labels(data), need_labels=False), data)
    cohort = read(
        data,
        need_labels=need_labels and not found,
        classes=classes,
        trained_labels=trained_labels,
        not_chosen=choice.not_chosen,
    )
    cohort = replace(cohort, messages=(*cohort.messages, *choice.messages))
    runner.terminal.say(f"Cohort: {len(cohort.subjects)} subjects from {name}")
    is_users_own = manifest is not None or data.path is not None
    for note in cohort.account:
        if is_users_own or note in choice.messages:
            runner.terminal.say(f"  {note}")
    for warning in cohort.warnings:
        runner.terminal.say(f"  Warning: {warning}")
    if found:
        sources = open_sources(runner, cohort.subjects, read_options(data))
        calls = [(source,) for source in sources.values()]
        responses = for_each_subject(runner, "Reading each test's course", read_response, calls)
        cohort = with_found_labels(cohort, responses, found, settings.data, classes, trained_labels)
        runner.terminal.say(f"  {cohort.account[-1]}")
    return cohort


def _named_columns(settings: Settings) -> list[str]:
    task, names = TASKS[settings.task], []
    if settings.cv.by is not None and "cv" in task.reads:
        names.append(settings.cv.by)
    if task.reads_confounds:
        names += settings.data.confounds or ()
    return names


def without_labels(data: DataSettings) -> DataSettings:
    """So that no column is read as the label."""
    fields = {**(data.fields or {}), "label": ""}
    return data.model_copy(
        update=dict.fromkeys(("label", "positive", "negative")) | {"fields": fields}
    )


def read_options(data: DataSettings) -> ReadOptions:
    return ReadOptions(
        columns=data.columns,
        rate=data.rate,
        time_zero=data.time_zero,
        rename=tuple(sorted((data.rename or {}).items())),
        units=tuple(sorted((data.units or {}).items())),
        encoding=data.encoding,
        reader=OwnReader.named(data.reader) if data.reader else None,
        verbatim=tuple(name for name in data.channels or () if channel(name, OPTIONAL) is None),
        opted_in=tuple(name for name in data.channels or () if name in OPTIONAL),
    )


def write_simulation(runner: Runner, simulation: Simulation, folder: Path) -> Path:
    calls = [(simulation, index, folder) for index in range(simulation.subjects)]
    return write_manifest(runner.map("Simulating", write_subject, calls), folder)


def _demo_manifest(runner: Runner, simulation: Simulation) -> Path:
    fill = partial(write_simulation, runner, simulation)
    return runner.cached_folder(write_subject, (simulation,), fill) / "cohort.csv"
