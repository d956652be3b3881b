"""A paper's first table: who was studied, by outcome, and what is missing."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pipeline.features.plain_names import EPOCHS
from pipeline.recordings.channels.catalogue import is_amplitude
from pipeline.reports.wording import channel_words, mean_and_sd
from pipeline.study.column_values import ATTRIBUTES
from pipeline.study.confounders import read_confounders
from pipeline.study.covariates import DEMOGRAPHICS
from pipeline.study.dataset import Dataset
from pipeline.study.inclusion import Inclusion

MOST_FEATURES = 20


def characteristics(
    dataset: Dataset, inclusion: Inclusion, used: Sequence[str], confounders: Sequence[str]
) -> pd.DataFrame:
    """Of `inclusion`'s subjects. `used` are the saved model's features."""
    y, classes = inclusion.labels, inclusion.cohort.classes
    parts = {f"Label: {name}": y == k for k, name in enumerate(classes)} | {"All": y >= 0}
    rows = [["Subjects", *(f"{part.sum()} ({part.mean():.0%})" for part in parts.values()), "–"]]
    if (groups := inclusion.groups) is not None:
        rows.append(["Different people", *(str(len(set(groups[p]))) for p in parts.values()), "–"])
    for name, values, is_flag in (
        *_variables(dataset, inclusion, used),
        *_confounders(dataset, inclusion, confounders),
    ):
        cells = [_cell(values[part].dropna(), is_flag) for part in parts.values()]
        missing = ", ".join(str(values[y == k].isna().sum()) for k in range(len(classes)))
        total = f"{values.isna().sum()} ({missing})" if values.isna().any() else "0"
        rows.append([name + ", mean (SD)" * (not is_flag), *cells, total])
    return pd.DataFrame(rows, columns=["Characteristic", *parts, "Missing (by label)"])


def _cell(known: pd.Series, is_flag: bool) -> str:
    if known.empty:
        return "not given"
    if is_flag:
        return f"{known.sum():.0f} of {len(known)} ({known.mean():.0%})"
    return mean_and_sd(known).replace("-", "\N{MINUS SIGN}")  # a hyphen would start a formula


def _variables(
    dataset: Dataset, inclusion: Inclusion, used: Sequence[str]
) -> Iterator[tuple[str, pd.Series, bool]]:
    """Each with its values, and whether they say yes or no."""
    people = pd.DataFrame(map(vars, inclusion.subjects)).set_index("id")
    yield "Age", people["age"], False
    yield "Women", people["sex"].map({"female": 1.0, "male": 0.0}), True
    for name, words in (("height_cm", "Height in cm"), ("weight_kg", "Weight in kg")):
        if people[name].notna().any():
            yield words, people[name], False
    if people["ntg"].notna().any():
        yield "Given nitroglycerin", people["ntg"].notna(), True
    for name in sorted(set(people["centre"].dropna())):
        yield f"Centre {name}", (people["centre"] == name).where(people["centre"].notna()), True
    for channel, unit in inclusion.units.items():
        name = channel_words(channel) + (" amplitude" if is_amplitude(channel) else "")
        name += f" in {unit}" if unit else ""
        for epoch, medians in _epoch_medians(dataset, people.index, channel).items():
            yield f"{name}, {EPOCHS.get(str(epoch), epoch)}", medians, False
    # Features of the signals are left to the report's own part on them.
    stated = [n for n in dataset.features if n in inclusion.cohort.extra or inclusion.ready]
    stated = sorted(
        (n for n in stated if n not in DEMOGRAPHICS), key=set(used).__contains__, reverse=True
    )
    for name in stated[:MOST_FEATURES]:
        values = dataset.features.loc[people.index, name]
        for number, word in enumerate(dataset.words.get(name, ())):
            yield f"{name}: {word}", (values == number).where(values.notna()), True
        if name not in dataset.words:
            yield name, values.where(np.isfinite(values)), set(values.dropna()) == {0, 1}


def _confounders(
    dataset: Dataset, inclusion: Inclusion, names: Sequence[str]
) -> Iterator[tuple[str, pd.Series, bool]]:
    """Like `_variables`, for those that have no row yet."""
    further = [name for name in names if name not in ATTRIBUTES and name not in dataset.features]
    table = read_confounders(inclusion.cohort, further).loc[[s.id for s in inclusion.subjects]]
    for name, values in table.items():
        if pd.api.types.is_numeric_dtype(values):
            yield str(name), values, set(values.dropna()) == {0, 1}
        else:
            for word in sorted(set(values.dropna())):
                yield f"{name}: {word}", (values == word).where(values.notna()), True


def _epoch_medians(dataset: Dataset, subjects: pd.Index, channel: str) -> pd.DataFrame:
    """Returns a row for each subject and a column for each epoch."""
    rows = [
        {
            epoch: float(np.median(values))
            for (epoch, name), values in dataset.traces[subject].items()
            if name == channel and len(values)
        }
        for subject in subjects
    ]
    return pd.DataFrame(rows, subjects)
