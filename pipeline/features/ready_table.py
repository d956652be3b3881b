"""Features that the user already has, as columns of a table."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.errors import InputError, did_you_mean
from pipeline.wildcards import matching

TELLING_VALUES = 10  # rows that agree in so many different numbers do not agree by chance


@dataclass(frozen=True)
class ReadyTable:
    path: Path | None = None  # a table with a `subject` column; unset means the manifest itself
    columns: tuple[str, ...] | None = None  # names, or patterns with *
    baselines: tuple[str, ...] | None = None  # a column to subtract from each of `columns`

    def features(self, table: pd.DataFrame) -> pd.DataFrame:
        """The named columns. Unnamed ones are never used, since they may describe the outcome."""
        names = [name for name in table if "__" in name]  # as task=features writes them
        if self.columns is not None:
            names = []
            for pattern in self.columns:
                matches = matching(pattern, list(table))
                names += [pattern] if pattern in table or not matches else matches
        if not names:
            raise InputError(
                'features=table needs "features.columns=[NAME1,NAME2]" with the columns that were '
                f"known before the outcome. The table has: {', '.join(table.columns[:30])}."
            )
        values = numeric_columns(table, list(dict.fromkeys(names)), "features.columns")
        if self.baselines is None:
            return values
        if len(self.baselines) != values.shape[1]:
            raise InputError(
                f"features.baselines names {len(self.baselines)} columns for {values.shape[1]} "
                "features. Give one for each, in the same order."
            )
        baselines = numeric_columns(table, list(self.baselines), "features.baselines")
        changes = values - baselines.to_numpy()
        changes.columns = [f"{a} - {b}" for a, b in zip(values, self.baselines, strict=True)]
        return changes


def numeric_columns(table: pd.DataFrame, names: list[str], key: str) -> pd.DataFrame:
    kinds = table.dtypes
    for name in names:
        if name not in kinds:
            raise InputError(
                f"{key}: the table has no further column {name}.{did_you_mean(name, table.columns)}"
            )
        if not pd.api.types.is_numeric_dtype(kinds[name]):
            fault = table.attrs.get("faults", {}).get(name, "Write its values as numbers.")
            is_feature = key.startswith("features.")
            words = " A column of words can go in data.covariates." if is_feature else ""
            raise InputError(f"{key}: column {name} cannot be read as numbers. {fault}{words}")
    return table[names].astype(float)


def identical_rows(features: pd.DataFrame) -> list[tuple[str, str]]:
    """Pairs of subjects whose features must come from one and the same recording."""
    first_with: dict[bytes, str] = {}
    pairs = []
    for subject, row in zip(features.index, features.to_numpy(float), strict=True):
        known = row[np.isfinite(row)]
        first = first_with.setdefault(hashlib.sha256(known.tobytes()).digest(), subject)
        if first != subject and len(np.unique(known)) >= TELLING_VALUES:
            pairs.append((first, subject))
    return pairs
