"""Times a multiclass fit with whichever tiltcast is on the path, and prints the result as JSON."""

import json
import time

import numpy as np

from pipeline import BorutaSelector, SeriesClassifier

SERIES, CLASSES, LENGTH = 400, 12, 150


def main() -> None:
    rng = np.random.default_rng(0)
    y = np.arange(SERIES) % CLASSES
    shapes = rng.normal(size=(CLASSES, LENGTH)).cumsum(axis=1)
    X = shapes[y] + rng.normal(size=(SERIES, LENGTH)).cumsum(axis=1)
    table = rng.normal(size=(SERIES, 2000))
    table[:, :50] += rng.normal(0, 0.5, (CLASSES, 50))[y]
    SeriesClassifier(["experiment=best"]).fit(X[y < 3][:30], y[y < 3][:30])  # compiles

    start = time.perf_counter()
    BorutaSelector().fit(table, y)
    selected = time.perf_counter()
    model = SeriesClassifier(["experiment=best"]).fit(X, y)
    seconds = {"boruta": selected - start, "best": time.perf_counter() - selected}
    print(json.dumps(seconds | {"probabilities": model.predict_proba(X[:20] + 1).tolist()}))


if __name__ == "__main__":
    main()
