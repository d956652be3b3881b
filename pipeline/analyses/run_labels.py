"""A brief label for each of several runs: the settings that differ and were used."""

from collections.abc import Sequence
from typing import Any

from pipeline.advice import for_hydra
from pipeline.analyses.finished_runs import FinishedRun
from pipeline.learning.models.shipped import DEFINITION
from pipeline.settings.settings import OF_THE_MACHINE
from pipeline.settings.unused_keys import is_among

CHOSEN_BY_NAME = ("model", "features")
NO_SETTINGS_OF_A_STUDY = (*OF_THE_MACHINE, "hydra", "tags", "report", "trust")


def run_labels(runs: Sequence[FinishedRun]) -> dict[str, str]:
    """Returns the overrides as they were typed, by run.

    Where those leave unlike runs alike, as after an edit to a config file, the keys that differ
    are added.
    """
    typed = {run.name: _typed(run) for run in runs}
    all_keys = dict.fromkeys(key for by_key in typed.values() for key in by_key)
    keys = [key for key in all_keys if _was_varied(key, runs, typed)]
    alike: dict[tuple[str, ...], list[FinishedRun]] = {}
    for run in runs:
        used = (key for key in keys if not is_among(key, run.unused))
        label = tuple(typed[run.name].get(key) or _from_config(run, key) for key in used)
        alike.setdefault(label, []).append(run)

    labels = {}
    for label, members in alike.items():
        in_effect = {run.name: _in_effect(run) for run in members}
        further = dict.fromkeys(key for config in in_effect.values() for key in config)
        further_keys = [key for key in further if _differs(key, members)]
        for run in members:
            added = (_from_config(run, key) for key in further_keys if key in in_effect[run.name])
            labels[run.name] = " ".join(filter(None, [*label, *added]))
    return labels


def _typed(run: FinishedRun) -> dict[str, str]:
    by_key = {given.lstrip("+~").partition("=")[0]: given for given in run.overrides}
    return {
        key: given
        for key, given in by_key.items()
        if not is_among(key.replace("/", "."), NO_SETTINGS_OF_A_STUDY) and not key.startswith("-")
    }


def _was_varied(key: str, runs: Sequence[FinishedRun], typed: dict[str, dict[str, str]]) -> bool:
    """Whether the runs that use the key were given different values, which had an effect."""
    users = [run for run in runs if not is_among(key, run.unused)]
    if len({typed[run.name].get(key) for run in users}) < 2:
        return False
    # A preset has no section of its own, and may set any key.
    section = [key] if any(is_among(name, [key]) for run in users for name in run.config) else None
    effects = {
        str([item for item in _in_effect(run).items() if not section or is_among(item[0], section)])
        for run in users
    }
    return len(effects) > 1


def _in_effect(run: FinishedRun) -> dict[str, Any]:
    left_out = {*run.unused, *NO_SETTINGS_OF_A_STUDY}
    return {key: value for key, value in run.config.items() if not is_among(key, left_out)}


def _from_config(run: FinishedRun, key: str) -> str:
    """Returns the override that gives the run's value. It is empty if there is no such one."""
    for name in (key, f"{key}.name"):
        if name in run.config:
            return f"{name.removesuffix('.name')}={for_hydra(run.config[name])}"
    return ""


def _differs(key: str, runs: Sequence[FinishedRun]) -> bool:
    """What follows from the choice of a model or a feature set is not listed beside that choice."""
    section, _, rest = key.partition(".")
    follows = rest.partition(".")[0] in DEFINITION if section == "model" else rest != "name"
    seen: dict[Any, set[str]] = {}
    for run in (run for run in runs if not is_among(key, run.unused)):
        choice = run.config[f"{section}.name"] if follows and section in CHOSEN_BY_NAME else None
        if choice is None or key in run.config or section == "model":
            seen.setdefault(choice, set()).add(str(run.config.get(key)))
    return any(len(values) > 1 for values in seen.values())
