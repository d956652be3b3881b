"""`--config-path RUN_FOLDER`: an earlier run's config.yaml in place of the defaults."""

from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from hydra.core.config_store import ConfigStore
from omegaconf import OmegaConf

from pipeline.cli.arguments import INPUTS
from pipeline.cli.hydra_internals import temporary_store
from pipeline.cli.task_defaults import TASK_DEFAULTS, with_task_defaults
from pipeline.errors import InputError
from pipeline.locations import CONF, expanded
from pipeline.runtime.run_folder import read_record
from pipeline.settings.settings import completed

AS_RUN = "as_run"  # the name of the run's own choice of model, epoch and so on


@contextmanager
def primary_config(arguments: Namespace) -> Iterator[Path | None]:
    """Points Hydra's arguments at the config to start from. Yields the repeated run's folder."""
    file = _given_file(arguments)
    stored = _read(file) if file else {}
    if file is None or "task" not in stored or stored.keys() & {"defaults", "hydra"}:
        place = Path(arguments.config_path or CONF)
        arguments.config_path = str(place.absolute()) if place.is_dir() else arguments.config_path
        arguments.config_name = arguments.config_name or "config"
        if arguments.config_name == "config" and (place / TASK_DEFAULTS).is_dir():
            arguments.overrides = with_task_defaults(arguments.overrides)
        yield None
        return
    record = read_record(file.parent)
    has_manifest = any("data.path=" in given for given in arguments.overrides)
    if record.get("cohort_is_dataframe") and not has_manifest:
        raise InputError(
            f"{file.parent} was run on a DataFrame, which it does not hold. Save that as a "
            "manifest and add its data.path, or repeat the call of run_study."
        )
    if any(given.startswith("data.where=") for given in arguments.overrides):
        stored.get("data", {})["where"] = None  # Hydra would merge the old conditions with the new
    arguments.config_path, arguments.config_name = str(CONF), AS_RUN
    with temporary_store() as store:
        _store(store, _found_from_here(stored, Path(record.get("cwd", "."))))
        yield file.parent


def changes_since(earlier: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    """What can make a repeat differ, besides its overrides."""
    for key, change in (
        ("data_digest", "the data are not the same"),
        ("code_digest", "tiltcast's code or a library's version is not the same"),
    ):
        if earlier.get(key) not in (None, now.get(key)):
            yield change
    for file, digest in now.get("code_files", {}).items():
        if earlier.get("code_files", {}).get(file, digest) != digest:
            yield f"{file} has been edited"


def _given_file(arguments: Namespace) -> Path | None:
    name = f"{(arguments.config_name or 'config').removesuffix('.yaml')}.yaml"
    if arguments.config_path and not arguments.config_path.startswith("pkg://"):
        place = expanded(arguments.config_path).absolute()
        file = place if place.is_file() else place / name
        if not file.is_file():
            raise InputError(
                f"--config-path: there is no {file}. Give the folder of one run; a sweep's jobs "
                "are in its numbered folders."
            )
        return file
    # Hydra would pass over a run's config.yaml in --config-dir, since ours has the same name.
    if arguments.config_dir:
        file = Path(arguments.config_dir, name).absolute()
        if file.is_file() and (arguments.config_name or read_record(file.parent)):
            return file
    return None


def _read(file: Path) -> dict[Any, Any]:
    try:
        content = OmegaConf.to_container(OmegaConf.load(file))
    except (yaml.YAMLError, UnicodeDecodeError) as error:
        raise InputError(f"{file} is no YAML that can be read: {error}") from None
    return content if isinstance(content, dict) else {}


def _store(store: ConfigStore, stored: dict[str, Any]) -> None:
    """Lays the run's settings out as conf/ is, so that model=svm still replaces the whole model."""
    shipped = _read(CONF / "config.yaml")
    config = completed(stored) | {key: shipped[key] for key in ("defaults", "hydra")}
    for choice in (each for each in config["defaults"] if isinstance(each, dict)):
        (group,) = choice
        if isinstance(stored.get(group), dict):
            section = config.pop(group)
            config[group] = {key: section.pop(key) for key in shipped.get(group, ())}
            store.store(AS_RUN, section, group)
            choice[group] = AS_RUN
    store.store(AS_RUN, config)


def _found_from_here(stored: dict[str, Any], cwd: Path) -> dict[str, Any]:
    """A run's relative paths start where its command was given, if its files are still there."""

    def found(path: Any) -> Any:
        if isinstance(path, list):
            return [found(each) for each in path]
        return str(cwd / path) if isinstance(path, str) and (cwd / path).exists() else path

    if cwd.absolute() != Path.cwd():
        for parent, _, key in (path.rpartition(".") for path in INPUTS):
            section = stored.get(parent) if parent else stored
            if isinstance(section, dict) and key in section:
                section[key] = found(section[key])
    return stored
