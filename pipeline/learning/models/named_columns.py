"""A pipeline is given an array, so the columns that it picks by name become their positions."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import StackingClassifier, VotingClassifier
from sklearn.pipeline import Pipeline

from pipeline.errors import InputError, did_you_mean


def column_pickers(model: Any) -> Iterator[Any]:
    """The column transformers that see the table as it comes."""
    if isinstance(model, Pipeline):
        yield from column_pickers(model.steps[0][1])
    elif isinstance(model, StackingClassifier | VotingClassifier):
        for _, member in model.estimators:
            yield from column_pickers(member)
    elif type(model).__module__.startswith(("sklearn.calibration", "sklearn.model_selection")):
        yield from column_pickers(getattr(model, "estimator", None))
    elif isinstance(model, ColumnTransformer):
        yield model


def pick_by_position(model: Any, header: pd.DataFrame, offered: Any) -> None:
    """`header` has the table's columns. One that the selection has not `offered` is passed over."""

    def positions(picked: Any) -> Any:
        picked = picked(header) if callable(picked) else picked
        names = [picked] if isinstance(picked, str) else picked
        if not pd.api.types.is_list_like(names) or not all(isinstance(n, str) for n in names):
            return picked
        if unknown := [name for name in names if name not in header]:
            raise InputError(
                f"The pipeline picks the column {unknown[0]!r}, which is no feature."
                + did_you_mean(unknown[0], list(header))
            )
        found = header.columns[offered].get_indexer_for(list(dict.fromkeys(names)))
        places = found[found >= 0].tolist()
        return places[0] if isinstance(picked, str) and len(places) == 1 else places

    for picker in column_pickers(model):
        picker.transformers = [(*step, positions(picked)) for *step, picked in picker.transformers]
