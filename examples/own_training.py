"""A model that you train yourself, on the study's epochs and folds, and tested against the study.

    python examples/own_training.py

The patients are simulated. Any library will do in place of scikit-learn.
"""

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from tiltcast import load_epochs, run_study

if __name__ == "__main__":
    cohort = ("simulate.effect=0.5", "simulate.eeg=false", "data.channels=[SYS,HR,SVI]")
    settings = ("experiment=quick", *cohort)
    study = run_study(*settings, verbose=0)
    epochs = load_epochs(*settings)

    supine, upright = epochs.array("before"), epochs.array("after")  # subjects, channels, seconds
    X = (upright / supine.mean(axis=2, keepdims=True)).reshape(len(upright), -1)

    probabilities = np.empty(len(X))
    for train, test in study.splits:
        model = make_pipeline(StandardScaler(), LogisticRegression(C=0.01))
        model.fit(X[train], epochs.labels[train])
        probabilities[test] = model.predict_proba(X[test])[:, 1]

    print(study.verdict)
    print("Your model:", study.compare(pd.Series(probabilities, index=epochs.subjects)))
