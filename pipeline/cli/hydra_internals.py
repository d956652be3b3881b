"""Every use of Hydra's private parts. pyproject.toml bounds its version for their sake."""

import argparse
import io
import re
import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from copy import deepcopy
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra._internal.sources_registry import SourcesRegistry
from hydra._internal.utils import _run_hydra, get_args_parser
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.plugins.completion_plugin import CompletionPlugin
from hydra.types import RunMode
from omegaconf import DictConfig

from pipeline.cli.epoch_lengths import EpochLengths, EpochLengthsPath

VERSION_BASE = "1.3"
IMPORTER = "hydra._internal"  # of what a config names, such as a callback


def command_parser() -> argparse.ArgumentParser:
    """Also sets Hydra up for the whole process, and so is only for one that tiltcast owns."""
    if sys.version_info >= (3, 14):
        # argparse now insists that help texts are strings, and one of Hydra 1.3's is not.
        argparse.ArgumentParser._check_help = lambda parser, action: None  # type: ignore
    version.setbase(VERSION_BASE)
    Plugins.instance().register(EpochLengths)
    Plugins.instance().register(EpochLengthsPath)
    return get_args_parser()


def complete_with(tasks: Collection[str]) -> None:
    """Hydra's tab completion offers only the choices that are files, and fails on typed paths."""
    shells: list[Any] = Plugins.instance().discover(CompletionPlugin)
    bash = next(shell for shell in shells if shell.provides() == "bash")
    query, install = CompletionPlugin._query, bash.install

    def offer(plugin: CompletionPlugin, config_name: str | None, line: str) -> list[str]:
        *before, word = line.split(" ")
        if word.startswith("task="):
            return [choice for task in tasks if (choice := f"task={task}").startswith(word)]
        before = [each for each in before if re.fullmatch(r"[\w./]+=[\w.]+", each, re.ASCII)]
        try:
            return query(plugin, config_name, " ".join([*before, word]))
        except HydraException:  # a traceback would land in the middle of the user's line
            return []

    def install_anywhere(plugin: CompletionPlugin) -> None:
        """Hydra's script cuts the program's path at a space, and then takes it to be missing."""
        with redirect_stdout(io.StringIO()) as script:
            install(plugin)
        print(script.getvalue().replace("$(command -v $helper)", '"$(command -v "${words[0]}")"'))

    CompletionPlugin._query, bash.install = offer, install_anywhere  # type: ignore


def run_hydra(arguments: argparse.Namespace, parser: Any, job: Callable[..., Any]) -> None:
    _run_hydra(arguments, parser, job, None, None)


def load_config(folders: Sequence[Path], overrides: list[str]) -> DictConfig:
    """Hydra's own `compose` works on one global application, which may be the user's."""
    Plugins.instance()  # which registers Hydra's own kinds of source
    SourcesRegistry.instance().register(EpochLengths)
    path = ConfigSearchPathImpl()
    path.append("hydra", "pkg://hydra.conf")
    for place in (*folders, "lengths://"):
        path.append("main", str(place))
    path.append("schema", "structured://")
    with _restored(version.VersionBase.instance(), "version_base"):
        version.setbase(VERSION_BASE)
        return ConfigLoaderImpl(path).load_configuration("config", overrides, RunMode.RUN)


@contextmanager
def in_place_of_plugin(method: str, ours: Callable[..., Any]) -> Iterator[None]:
    """For `instantiate_sweeper` or `instantiate_launcher`."""
    setattr(Plugins.instance(), method, ours)
    try:
        yield
    finally:
        delattr(Plugins.instance(), method)


@contextmanager
def as_current_job(config: DictConfig) -> Iterator[None]:
    """So that its interpolations resolve as they will when it runs."""
    with _restored(HydraConfig.instance(), "cfg"):
        HydraConfig.instance().set_config(config)
        yield


@contextmanager
def temporary_store() -> Iterator[ConfigStore]:
    with _restored(store := ConfigStore.instance(), "repo"):
        store.repo = deepcopy(store.repo)
        yield store


@contextmanager
def _restored(holder: Any, attribute: str) -> Iterator[None]:
    before = getattr(holder, attribute)
    try:
        yield
    finally:
        setattr(holder, attribute, before)
