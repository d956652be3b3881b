"""Which settings have no effect on a run, so that its record does not claim them."""

from collections.abc import Iterable, Mapping
from textwrap import indent
from typing import Any

from omegaconf import OmegaConf

from pipeline.settings.task_list import PREPROCESSING, TASKS

SELECTION_KEYS = {
    "boruta": ("n_estimators", "perc", "max_iter", "runs", "fallback"),
    "sequential": ("n_estimators", "max_features", "shortlist"),
}
# The feature sets, as task=risk uses them.
WITH_OWN_TRAILING_WINDOW = ("recent", "ebden", "felix")
WITH_SUPINE_EPOCH = ("recent", "changes", "physiology", "couceiro", "felix", "all", "wide")
OF_A_STREAM = ("replay", "speed", "tilt_s", "shipped")
NOT_USED = "# Not used by this run:\n"
FROM_THE_SAVED_MODEL = (
    *PREPROCESSING,
    *("data.channels", "data.without", "data.covariates", "data.multiclass"),
)


def unused_keys(config: Mapping[str, Any]) -> set[str]:
    """Whole sections, and dotted keys of the other sections."""
    task = config["task"]
    unused = {key for each in TASKS.values() for key in each.reads} - set(TASKS[task].reads)
    if not TASKS[task].has_report:
        unused.add("report")
    elif task not in ("evaluate", "predict"):
        unused.add("report.shap_features")
    if task == "table":
        return unused  # its cells may choose anything
    if "data" not in unused and (config["data"]["path"] or config["patient"]["files"]):
        unused.add("simulate")
    if not TASKS[task].reads_confounds:
        unused.add("data.confounds")
    if "features" in unused:
        unused.add("data.without")
    if "simulate" not in unused:
        unused.discard("seed")  # simulate.seed follows it
    if task == "summary" and not config["patient"]["files"]:
        unused.update(
            f"data.{key}" for key in ("label", "positive", "negative", "channels", "covariates")
        )
    if task == "monitor" and (config["from_run"] or config["monitor"].get("shipped")):
        unused.add("cv")
        if config["from_run"]:  # it brings its own method and options
            unused.update(f"monitor.{key}" for key in config["monitor"] if key not in OF_A_STREAM)
        if not config["data"]["path"]:  # the rows are live
            unused.add("simulate")
    if config.get("cv", {}).get("by") is not None and "cv" not in unused:
        unused.add("cv.folds")
    if task == "risk":
        unused.update(("exclusion.min_upright_s", "decision.protocol_min"))
    if task == "compare":
        unused.update(("search.name", "search.trials", "search.folds", "search.prune"))
    unused.update(f"epoch.{key}" for key in _unused_epoch_keys(config))
    if config.get("search", {}).get("name") == "none":
        unused.update(("search.trials", "search.prune"))
    read = SELECTION_KEYS.get(config.get("selection", {}).get("name"), ())
    unused.update(
        f"selection.{k}" for keys in SELECTION_KEYS.values() for k in keys if k not in read
    )
    if config["features"].get("name") == "table" and "features" not in unused:
        unused.update(("epoch", "signals", "exclusion", "data.channels"))
    return unused


def _unused_epoch_keys(config: Mapping[str, Any]) -> tuple[str, ...]:
    features = config["features"].get("name")
    if config["task"] == "risk":
        trailing = ("after_s",) if features in WITH_OWN_TRAILING_WINDOW else ()
        supine = () if features in WITH_SUPINE_EPOCH else ("before_s", "guard_s")
        return ("layout", "windows", *trailing, *supine)
    if config["epoch"].get("windows") or features == "ebden":
        return ("before_s", "after_s", "guard_s", "layout")
    if features == "felix":
        return ("before_s", "after_s", "layout")
    return {"after": ("before_s",), "around": ("guard_s",)}.get(config["epoch"].get("layout"), ())


def is_among(key: str, keys: Iterable[str]) -> bool:
    """Whether the dotted key is one of these, or lies within one."""
    return any(f"{key}.".startswith(f"{other}.") for other in keys)


def ignored_note(config: Mapping[str, Any], overrides: Iterable[str]) -> str:
    """Names those of the user's own overrides that have no effect. Empty if there are none."""
    unused, predicts = unused_keys(config), TASKS[config["task"]].applies_a_model
    unused.update(FROM_THE_SAVED_MODEL if predicts else ())
    keys = {given: given.lstrip("+~").partition("=")[0] for given in overrides}
    if all(is_among(f"epoch.{length}", unused) for length in ("before_s", "after_s")):
        keys |= {given: "epoch.after_s" for given, key in keys.items() if key == "epoch"}
    ignored = [g for g, key in keys.items() if key != "features.path" and is_among(key, unused)]
    if not ignored:
        return ""
    why = " The saved model brings its own settings." * predicts
    return f"Note: this run of task={config['task']} does not use {', '.join(ignored)}.{why}"


def marked_yaml(config: dict[str, Any]) -> str:
    """The config, with the keys that had no effect under a comment that says so."""
    unused = unused_keys(config)
    used, rest = "", ""
    for name, section in config.items():
        own = [key for key in unused if key.startswith(f"{name}.")]
        if name in unused:
            rest += OmegaConf.to_yaml({name: section})
        elif own:
            idle = {key: value for key, value in section.items() if f"{name}.{key}" in own}
            kept = {key: value for key, value in section.items() if key not in idle}
            used += OmegaConf.to_yaml({name: kept}) if kept else f"{name}:\n"
            used += indent(NOT_USED + OmegaConf.to_yaml(idle), "  ")
        else:
            used += OmegaConf.to_yaml({name: section})
    # Beside a saved model, the defaults for learning would be taken for its settings.
    return used if TASKS[config["task"]].applies_a_model else f"{used}\n{NOT_USED}{rest}"
