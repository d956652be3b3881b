"""The key that a user most likely meant."""

from collections.abc import Iterator
from difflib import get_close_matches

import yaml

from pipeline.advice import for_shells
from pipeline.locations import CONF
from pipeline.options import flatten

# What other tools call our keys.
OTHER_NAMES = {
    "random_state": "seed",
    "random_seed": "seed",
    "workers": "n_jobs",
    "num_workers": "n_jobs",
    "cpus": "n_jobs",
    "n_trials": "search.trials",
    "n_iter": "search.trials",
    "n_splits": "cv.folds",
    "n_repeats": "cv.repeats",
    "manifest": "data.path",
    "cohort": "data.path",
    "output": "hydra.run.dir",
    "output_dir": "hydra.run.dir",
    "launcher": "hydra/launcher",
    "sweeper": "hydra/sweeper",
    "tracking_uri": "mlflow.uri",
    "max_size": "cache.max_gb",
}
MAPPINGS = ("model.params", "model.space", "model.estimator", "model.members", "tags")
MAPPINGS_OF_DATA = ("data.rename", "data.units", "data.fields")


def unknown_key(key: str, value: str = "VALUE") -> str:
    """`value` is as the user wrote it. A hint ends its message, so that it can be pasted."""

    def added(to: str) -> str:
        return for_shells(f"++{to}={value}")

    section, _, name = key.rpartition(".")
    homes = dict(_shipped_keys())
    if key.startswith(tuple(f"{mapping}." for mapping in (*MAPPINGS, *MAPPINGS_OF_DATA))):
        return f"{section} has no {name} yet. To add it, give {added(key)}"
    if key.startswith("data.where."):
        column, _, side = key.removeprefix("data.where.").partition(".")
        condition = f"{{{side}:{value}}}" if side else value
        in_braces = for_shells(f"data.where={{{column}:{condition}}}")
        return f"data.where takes its conditions in braces: give {in_braces}"
    if key.startswith("hydra."):
        return (
            f"{key} is not a key of Hydra, or of the chosen hydra/launcher or hydra/sweeper. "
            "To list them, give --cfg hydra in its place."
        )
    if homes.get(key):
        return f"{key} belongs to {homes[key]}. Choose that too, or leave the key out."
    siblings = [known for known in homes if known.rpartition(".")[0] == section]
    near = _nearest(name, siblings, 0.75) if section else []
    hyperparameter = f"model.space.{name}" in homes or f"model.space.{name}.low" in homes
    of_the_study = f"search.{name}" in homes or name in ("seed", "random_state")
    if section == "model" and (hyperparameter or not near) and not of_the_study:
        return (
            f"{key} is not a config key. To fix a hyperparameter of the model, give "
            f"{added(f'model.params.{name}')}"
        )
    own = [known for known in homes if not known.startswith(MAPPINGS[1:4])]
    same = [known for known in own if known.rpartition(".")[2] == name]
    same += [f"++model.params.{name}"] if hyperparameter else []
    other = [OTHER_NAMES[name]] if name in OTHER_NAMES else []
    misspelt = get_close_matches(key, own, 1, 0.85) if section else []
    found = near or misspelt or same or other
    found = found or get_close_matches(key, own, 1, 0.75) or _nearest(name, own, 0.8)
    hint = f" Did you mean {' or '.join(found)}?" if found else ""
    return f"{key} is not a config key.{hint} --help lists the keys."


def _nearest(name: str, keys: list[str], cutoff: float) -> list[str]:
    """The keys whose last part is nearest to the name."""
    lasts = {key: key.rpartition(".")[2] for key in keys}
    best = get_close_matches(name.lower(), set(lasts.values()), 1, cutoff)
    return [key for key, last in lasts.items() if last in best]


def _shipped_keys() -> Iterator[tuple[str, str]]:
    """Every key of conf/, with the choice that brings it (empty if it is always there)."""
    for path in sorted(CONF.glob("*/*.yaml"), reverse=True):
        group = path.parent.name
        yield group, ""
        text = path.read_text(encoding="utf-8")
        content = yaml.safe_load(text)
        own = content.get(group, {}) if "@package _global_" in text else content
        for key in flatten(own, f"{group}."):
            yield key, f"{group}={path.stem}"
    config = yaml.safe_load((CONF / "config.yaml").read_text(encoding="utf-8"))
    for key in flatten(config):
        if not key.startswith(("hydra.", "defaults")):
            yield key, ""
