"""One fold with the default budgets at two sizes, beside what the trees themselves must do."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from benchmarks.commands import Bench
from benchmarks.learning import weak_table
from benchmarks.timing import Row, cpu_seconds
from pipeline.cli.composition import compose_settings
from pipeline.learning.forest.trees import ForestSettings, RankedTable, rank_columns
from pipeline.learning.models.explanation import explain
from pipeline.study.configured_procedure import make_procedure

COLUMNS = 30_000
SELECTED = 10
STOCK_TREES = 20


def rows(bench: Bench) -> Iterator[Row]:
    _fold(50, 50)  # imports and compilation
    sizes = bench.subjects, 10 * bench.subjects
    small, large = (_trees(size) | _fold(size, COLUMNS) for size in sizes)
    for work, (seconds, note) in large.items():
        first, first_note = small[work]
        note = f"{first_note}, then {note}" if note else ""
        yield Row(f"{work}, {sizes[0]} subjects", first, f"{sizes[1]} subjects:", seconds, note)


def _fold(subjects: int, columns: int) -> dict[str, tuple[float, str]]:
    X, y = weak_table(subjects, columns)
    train, procedure = subjects * 4 // 5, make_procedure(compose_settings(["experiment=thesis"]))
    times = [time.process_time()]
    selection = procedure.selection.select(X[:train], y[:train], None, 0)
    times.append(time.process_time())
    trained = procedure.model.train(X[:train], y[:train], None, selection, 0)
    times.append(time.process_time())
    explain(trained.model, X[train:, trained.columns])
    selecting, searching, explaining = np.diff([*times, time.process_time()])
    trees = sum(trial["params"]["n_estimators"] for trial in trained.trials)
    return {
        "a fold's selection": (selecting, f"{len(selection.columns)} features"),
        "a fold's search": (searching, f"{trees:,} trees tried"),
        "a fold's SHAP values": (explaining, ""),
    }


def _trees(subjects: int) -> dict[str, tuple[float, str]]:
    """A tree has to look at each row of each node that it splits, so those are counted too."""
    found = {}
    for place, columns in (("Boruta", 2 * COLUMNS), ("the search", SELECTED)):
        X, y = weak_table(subjects * 4 // 5, columns)
        X, stock = np.asfortranarray(X, np.float32), RandomForestClassifier(random_state=0)
        count = STOCK_TREES * (1 if columns > SELECTED else 10)
        table, settings = RankedTable(rank_columns(X)), ForestSettings(5 * count)
        ours = cpu_seconds(partial(table.classify, y, settings, 0), 1) / settings.n_estimators
        theirs = cpu_seconds(partial(stock.set_params(n_estimators=count).fit, X, y), 1) / count
        visits = [e.tree_.n_node_samples[e.tree_.children_left >= 0].sum() for e in stock]
        found[f"a tree in {place}"] = ours, ""
        found[f"scikit-learn's tree in {place}"] = theirs, f"{np.mean(visits):,.0f} rows split"
    return found
