"""Settings from the command line's own strings, without starting a Hydra application."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from pipeline.cli.config_errors import check_choices, explain_error
from pipeline.cli.epoch_lengths import EpochLengths, EpochLengthsPath
from pipeline.errors import InputError
from pipeline.locations import CONF
from pipeline.settings.settings import Settings, parse_settings


def install_epoch_lengths() -> None:
    """For the whole process, and so only for one that tiltcast owns."""
    Plugins.instance().register(EpochLengths)
    Plugins.instance().register(EpochLengthsPath)


def compose_settings(arguments: Sequence[str]) -> Settings:
    """Hydra's own `compose` works on one global application, which may be the user's."""
    overrides, folders = _split(arguments)
    Plugins.instance()  # which registers Hydra's own kinds of source
    SourcesRegistry.instance().register(EpochLengths)
    path = ConfigSearchPathImpl()
    for place in ("pkg://hydra.conf", CONF, *folders, "lengths://", "structured://"):
        provider = {"pkg://hydra.conf": "hydra", "structured://": "schema"}.get(str(place), "main")
        path.append(provider, str(place))
    try:
        with _hydra_version("1.3"):
            check_choices(overrides)
            config = ConfigLoaderImpl(path).load_configuration("config", overrides, RunMode.RUN)
        with open_dict(config):
            del config["hydra"]
        resolved = OmegaConf.to_container(config, resolve=True)
    except (HydraException, OmegaConfBaseException, ValueError) as error:
        raise InputError(explain_error(error, overrides)) from None
    return parse_settings(cast(dict[str, Any], resolved))


def _split(arguments: Sequence[str]) -> tuple[list[str], list[Path]]:
    """The overrides, and the folders that --config-dir names."""
    overrides, folders, rest = [], [], iter(arguments)
    for argument in rest:
        if not isinstance(argument, str):
            raise InputError(f"Give each override as text, such as 'model=rf', not {argument!r}.")
        flag, _, value = argument.partition("=")
        if flag in ("--config-dir", "-cd"):
            folders.append(Path(value or next(rest, "")).expanduser().absolute())
            if not folders[-1].is_dir():
                raise InputError(f"--config-dir: there is no folder {folders[-1]}.")
        elif flag.startswith("-") or flag.lstrip("+~").startswith(("hydra.", "hydra/")):
            raise InputError(
                f"{argument} works only on the command line. In Python, loop over the settings "
                "that you want to sweep, and keep a study with its save method."
            )
        else:
            overrides.append(argument)
    return overrides, folders


@contextmanager
def _hydra_version(base: str) -> Iterator[None]:
    state = version.VersionBase.instance()
    before = state.version_base
    version.setbase(base)
    try:
        yield
    finally:
        state.version_base = before
