"""Small cohorts for tests."""

import numpy as np
import pandas as pd

# A study that takes a few seconds, on the simulated cohort.
BUDGET = (
    "selection.n_estimators=100",
    "selection.max_iter=15",
    "search.trials=3",
    "search.folds=3",
)
SMALL = ("simulate.subjects=30", "simulate.eeg=false", "simulate.effect=3", *BUDGET)
TWO_CHANNELS = (*SMALL, "data.channels=[SVI,DIA]")
SMALL_BEST = (
    "experiment=best",
    "selection.n_estimators=30",
    "selection.max_iter=10",
    "model.members.sparse.params.n_estimators=20",
    "+model.members.dense.params={n_estimators:20}",
)
INSTANT = ("features=physiology", "selection=none", "model=logistic", "search=none")


def write_cohort(folder, subjects=20, shift=10.0, seconds=900, prefix="s", seed=0, **columns):
    """HR and SYS at 1 Hz, tilted at 400 s. In odd subjects HR then rises by `shift`."""
    folder.mkdir(exist_ok=True)
    rng = np.random.default_rng(seed)
    time = np.arange(seconds)
    rows = []
    for index in range(subjects):
        rate = (
            70 + rng.normal(0, 2) + rng.normal(0, 2, seconds) + shift * (index % 2) * (time > 400)
        )
        signals = {"time": time, "HR": rate, "SYS": rng.normal(120, 4, seconds)}
        pd.DataFrame(signals).round(2).to_csv(folder / f"{index}.csv", index=False)
        label = "syncope" if index % 2 else "no syncope"
        rows.append((f"{prefix}{index:02d}", label, f"{index}.csv", 400))
    manifest = pd.DataFrame(rows, columns=["subject", "label", "files", "tilt"]).assign(**columns)
    manifest.to_csv(folder / "cohort.csv", index=False)
    return folder / "cohort.csv"


def edit_csv(path, change):
    change(pd.read_csv(path, dtype={"subject": str})).to_csv(path, index=False)


def noisy_table(rows=60, columns=8, classes=2, effect=1.5, seed=0):
    """Only the first column tells the classes apart."""
    rng = np.random.default_rng(seed)
    y = np.arange(rows) % classes
    X = rng.normal(size=(rows, columns))
    X[:, 0] += effect * y
    return X, y


READY = ("features=table", "model=logistic", "selection=none", "search=none")


def write_table(path, X, y, prefix="s", **columns):
    """A manifest that holds its own features. Gives the keys of a quick study of it."""
    table = pd.DataFrame(X).add_prefix("x__").assign(label=np.where(y, "yes", "no"), **columns)
    table.assign(subject=[f"{prefix}{row:04d}" for row in range(len(y))]).to_csv(path, index=False)
    return f"data.path={path}", *READY
