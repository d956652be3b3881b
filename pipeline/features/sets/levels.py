"""A channel's level, its trend and its change on tilt: what several sets have in common."""

from collections.abc import Collection, Mapping

import numpy as np

from pipeline.recordings.recording import Signal
from pipeline.signals.epochs import Epoch

_LAYOUT_ROLES = {"before": "supine", "after": "upright", "later": "upright"}


def level(series: Signal) -> float:
    values = series.values[np.isfinite(series.values)]
    return float(values.mean()) if len(values) else np.nan


def trend(series: Signal) -> float:
    """The least-squares slope, in the series' unit a minute."""
    known = np.isfinite(series.values)
    if known.sum() < 2:
        return np.nan
    minutes = (series.times[known] - series.times[known].mean()) / 60
    values = series.values[known]
    return float(minutes @ (values - values[0]) / (minutes @ minutes))


def with_role(epochs: Mapping[str, Epoch], role: str) -> list[str]:
    """The names of the epochs that are "supine", which is one at most, or "upright"."""
    roles = {name: epoch.window.role for name, epoch in epochs.items()}
    return [n for n, own in roles.items() if role == (_LAYOUT_ROLES.get(n) if own is None else own)]


def changes_on_tilt(
    features: dict[str, float], epochs: Mapping[str, Epoch], measures: Collection[str]
) -> dict[str, float]:
    """`<measure>_change` for each upright epoch: its value less the supine one, if there is one."""
    supine, upright = next(iter(with_role(epochs, "supine")), None), with_role(epochs, "upright")
    changes = {}
    for name, value in features.items():
        epoch, rest = name.split("_", 1)
        has_both = f"{supine}_{rest}" in features and epoch in upright
        if has_both and rest.split("__")[-1] in measures:
            changes[f"{name}_change"] = value - features[f"{supine}_{rest}"]
    return changes
