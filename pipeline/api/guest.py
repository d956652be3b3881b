"""What the public functions need around their work, in a process that is not ours."""

import logging
import os
import shutil
import tempfile
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from pipeline.cli.resources import open_runner
from pipeline.errors import InputError, as_input_errors
from pipeline.runtime.runner import Runner
from pipeline.runtime.terminal import Terminal
from pipeline.settings.settings import Settings, with_overrides

Manifest: TypeAlias = pd.DataFrame | str | os.PathLike[str]


@contextmanager
def as_guest() -> Iterator[None]:
    """Puts back what libraries change as they are imported or used."""
    environment = dict(os.environ)
    loggers = [logging.root, *logging.root.manager.loggerDict.values()]
    before = [
        (logger, logger.level, logger.disabled, logger.propagate, list(logger.handlers))
        for logger in loggers
        if isinstance(logger, logging.Logger)
    ]
    try:
        with warnings.catch_warnings(), as_input_errors():
            yield
    finally:
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update({k: v for k, v in environment.items() if os.environ.get(k) != v})
        for logger, level, *rest in before:
            logger.disabled, logger.propagate, logger.handlers = rest  # type: ignore[assignment]
            if logger.level != level:
                logger.setLevel(level)


@contextmanager
def runner_for(settings: Settings, terminal: Terminal | None = None) -> Iterator[Runner]:
    home = Path(tempfile.gettempdir())
    if settings.dask.address:  # a cluster's workers cannot see this machine's temporary folder
        writable = settings.cache.enabled and not settings.cache.read_only
        home = settings.cache_dir if writable else Path.cwd()
    scratch = Path(home, f"tiltcast-{uuid.uuid4().hex}")
    scratch.mkdir(mode=0o777 if settings.dask.address else 0o700, parents=True)
    try:
        with open_runner(settings, scratch, terminal) as runner:
            yield runner
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def with_manifest(
    settings: Settings, manifest: Manifest | None
) -> tuple[Settings, pd.DataFrame | None]:
    """A path goes into the settings, and a DataFrame travels beside them."""
    if manifest is None:
        return settings, None
    if settings.data.path is not None:
        raise InputError("The manifest is given twice. Leave data.path out.")
    if isinstance(manifest, pd.DataFrame):
        return settings, manifest
    if not isinstance(manifest, str | os.PathLike):
        raise InputError(f"A manifest is a DataFrame or a path, not a {type(manifest).__name__}.")
    return with_overrides(settings, {"data.path": os.fspath(manifest)}), None
