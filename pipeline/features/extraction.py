"""One subject's test to one row of features."""

import zlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pipeline.cohort.sources import Source, refusing
from pipeline.errors import Excluded, InputError
from pipeline.features.recipe import Recipe, open_test
from pipeline.features.sets.changes import Changes
from pipeline.messages import Message
from pipeline.recordings.channels.catalogue import is_amplitude
from pipeline.recordings.recording import Signal
from pipeline.signals.epochs import Epoch, cut_epoch


@dataclass(frozen=True, eq=False)
class Row:
    packed_names: bytes  # 30,000 strings a subject would fill the memory
    values: np.ndarray  # in task=risk, a row for each landmark that has features
    levels: dict[str, float]  # typical sizes; NaN if unmeasured
    traces: dict[tuple[str, str], np.ndarray]  # for the pictures of the cohort
    changes: dict[str, float]  # for the baseline, whatever the set
    beat_messages: tuple[Message, ...]


@lru_cache(maxsize=1)  # most subjects have the same
def pack_names(names: tuple[str, ...]) -> bytes:
    return zlib.compress("\n".join(names).encode(), level=1)


def unpack_names(packed: bytes) -> list[str]:
    return zlib.decompress(packed).decode().splitlines()


def cut_epochs(
    source: Source, recipe: Recipe, channels: Sequence[str], wanted: Collection[str] | None
) -> dict[str, Epoch]:
    """Raises `Excluded` if the subject breaks a rule. The test is loaded with `wanted`."""
    windowed = open_test(source, recipe, wanted)
    if windowed.exclusion:
        raise Excluded(windowed.exclusion)
    try:
        return {
            window.name: cut_epoch(windowed.test.recording, window, channels, recipe.preparation)
            for window in windowed.windows
        }
    except InputError as error:  # such as a waveform that is sampled too slowly to show beats
        raise Excluded(error.message) from None


def epoch_series(
    source: Source, recipe: Recipe, channels: Sequence[str], wanted: Collection[str] | None
) -> dict[str, dict[str, Signal]]:
    """Returns the series without gaps, by epoch and channel."""
    epochs = cut_epochs(source, recipe, channels, wanted)
    return {name: epoch.series for name, epoch in epochs.items()}


@refusing(Excluded)  # any other error is in the feature set's settings, and stops the run
def extract_subject(
    source: Source,
    recipe: Recipe,
    channels: Sequence[str],
    wanted: Collection[str] | None = None,
    only: Collection[str] | None = None,
) -> Row:
    """Returns all the recipe's features, or at least those that `only` names."""
    epochs = cut_epochs(source, recipe, channels, wanted)
    if recipe.plan.layout == "difference":
        features = _differences(recipe, epochs, only)
    else:
        features = recipe.features.compute(epochs, only)
    values = np.fromiter(features.values(), float, len(features))
    values[~np.isfinite(values)] = np.nan
    levels = {name: typical_size(name, epochs) for name in channels}
    names = pack_names(tuple(features))
    messages = tuple(dict.fromkeys(m for epoch in epochs.values() for m in epoch.messages))
    return Row(names, values, levels, traces_of(epochs), Changes().compute(epochs), messages)


def traces_of(epochs: Mapping[str, Epoch]) -> dict[tuple[str, str], np.ndarray]:
    """A value a second, by epoch and channel. For EEG it is that second's amplitude (SD)."""
    traces = {}
    for name, epoch in epochs.items():
        for channel, series in epoch.series.items():
            values = series.values
            if is_amplitude(channel) and series.rate:
                rate = int(series.rate)
                values = values[: len(values) // rate * rate].reshape(-1, rate).std(axis=1)
            traces[name, channel] = values.astype(np.float32)
    return traces


def _differences(
    recipe: Recipe, epochs: Mapping[str, Epoch], wanted: Collection[str] | None
) -> dict[str, float]:
    """After minus before, for each feature that both epochs have."""
    if wanted is not None:
        tails = [name.removeprefix("difference_") for name in wanted]
        wanted = {prefix + tail for tail in tails for prefix in ("before_", "after_", "")}
    features = dict(recipe.features.compute(epochs, wanted))
    for tail in [name.removeprefix("after_") for name in features if name.startswith("after_")]:
        if f"before_{tail}" in features:
            after, before = features.pop(f"after_{tail}"), features.pop(f"before_{tail}")
            features[f"difference_{tail}"] = float(after) - float(before)
    return features


def typical_size(channel: str, epochs: Mapping[str, Epoch]) -> float:
    if any(channel not in epoch.series for epoch in epochs.values()):
        return np.nan
    values = np.concatenate([epoch.series[channel].values for epoch in epochs.values()])
    middle = np.median(values)
    return float(np.median(np.abs(values - middle)) if is_amplitude(channel) else abs(middle))
