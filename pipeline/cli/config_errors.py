"""Hydra's errors in the user's terms."""

import errno
import re
from collections.abc import Sequence
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, OverrideParseException

from pipeline.advice import for_shells, override, unescaped
from pipeline.cli.arguments import as_hydra_needs
from pipeline.errors import InputError, SetupError, did_you_mean
from pipeline.locations import CONF
from pipeline.runtime.stopping import Stopped
from pipeline.settings.hints import unknown_key

LISTS = tuple(
    f"data.{key}" for key in ("channels", "confounds", "covariates", "exclude", "without")
)


def check_choices(overrides: Sequence[str]) -> None:
    """Hydra crashes where a choice, such as epoch=180, is not text."""
    for parsed in OverridesParser.create().parse_overrides(list(overrides)):
        group = parsed.key_or_group
        if group in ("hydra.launcher", "hydra.sweeper"):
            choice = str(parsed.input_line).replace(".", "/", 1)
            raise InputError(f"{group} is chosen with a slash: give {for_shells(choice)}")
        if parsed.is_delete() or not re.fullmatch(r"[\w/]+", group) or not (CONF / group).is_dir():
            continue
        value = parsed.value()
        numbers = parsed.is_interval_sweep() or parsed.is_range_sweep()
        values = getattr(value, "list", [value])  # a sweep's choices
        if not numbers and not any(v is None or isinstance(v, int | float) for v in values):
            continue
        given = str(parsed.input_line)
        if group == "epoch" and re.fullmatch(r"epoch=\d[\w.,]*", given):
            with_units = for_shells(re.sub(r"(?<=\d)(?=,|$)", "s", given))
            raise InputError(f"{given} needs a unit, s or min. For seconds, give {with_units}")
        options = sorted(path.stem for path in (CONF / group).glob("*.yaml"))
        raise InputError(f"{given}: {group} is chosen by name, from: {', '.join(options)}.")


def explain_error(error: BaseException, overrides: Sequence[str] = ()) -> str:
    text = str(error)
    if isinstance(error, InputError | SetupError | Stopped):
        return text
    if isinstance(error, MemoryError):
        return "out of memory. Run again with a lower n_jobs, fewer data.channels or more memory."
    if isinstance(error, OSError) and not isinstance(error, HydraException):
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            return f"The disk is full ({text}). Free some space, or give another hydra.run.dir."
        return f"{text}. Check the path, its permissions and the free space."
    if isinstance(error, OverrideParseException):
        return (
            f"cannot read the argument {error.override}. Write key=value, and quote a value with "
            "special characters twice, as in \"data.fields={tilt:'Début (min)'}\""
        )
    if missing := re.search(r"Could not find '(.+)/(.+)'\s+Available options", text):
        group, name = missing.groups()
        options = re.findall(r"^\t([^\s=]+)$", text, re.MULTILINE)
        if (group, name) == ("hydra/sweeper", "optuna"):
            return 'Optuna\'s sweeper is an extra. In the checkout: pip install -e ".[optuna]"'
        if group == "epoch":
            return f"epoch={name} is no length. Give s or min, as in epoch=90s or epoch=2min"
        return (
            f"{group}={name} does not exist.{did_you_mean(name, options)} "
            f"Choose from: {', '.join(options)}."
        )
    values = {key: unescaped(value) for key, _, value in (o.partition("=") for o in overrides)}
    if unknown := re.match(r"Could not override '([^']+)'\.\s+(To append|No match)", text):
        return unknown_key(unknown[1], values.get(unknown[1], "VALUE"))
    if ambiguous := re.match(r"Ambiguous value for argument '([^=]+)=", text):
        key, value = ambiguous[1], values.get(ambiguous[1], "VALUE")
        if key in LISTS:
            as_list = for_shells(f"{key}=[{value}]")
            return f"{key}={value} has several values. Add -m to sweep them, or give {as_list}"
        return (
            f"{key}={value} has several values. Add -m to a command to sweep them, or write a list "
            f"as [a,b]. If it is one text with a comma, give {override(key, value)}"
        )
    if null := re.search(r"field '([\w.]+)' is not Optional", str(error.__cause__)):
        return f"{null[1]} cannot be null. Leave it out to get the default."
    if absent := re.match(r"Interpolation key '(.+)' not found", text):
        written = f"${{{absent[1]}}}"
        cause = f"{written} stands for the value of a setting, and none has that name."
        for parsed in OverridesParser.create().parse_overrides(as_hydra_needs(overrides)):
            if written in str(parsed.input_line) and not parsed.is_sweep_override():
                advice = override(parsed.get_key_element(), parsed.value())
                return f"{cause} If it is part of the text, give {advice}"
        if written in str(Path.cwd()):
            return f"{cause} It is in the name of your present folder: run from another folder."
        return cause
    return f"{text}\n{error.__cause__}" if error.__cause__ else text or type(error).__name__
