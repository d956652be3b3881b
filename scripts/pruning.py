"""The pruned search beside the whole one, on the real cohorts: processor time and held-out AUC."""

import argparse
import io
import tempfile
import time
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path

import pandas as pd

from pipeline.cli.composition import compose_settings
from pipeline.cli.resources import open_runner
from pipeline.learning.statistics.auc_estimates import fold_aucs
from pipeline.study.configured_procedure import make_procedure
from pipeline.study.cross_validation import select_features, shared_rows, tune_models
from pipeline.study.stages import dataset_as_set

NO_TILT = "epoch.guard_s=0 exclusion.min_upright_s=0"
COHORTS = {
    "age-cohort/cohort.csv": "data.positive=old",
    "tilt-cohort/cohort.csv": "data.columns=[BP,HR] data.rate=20 epoch.before_s=90",
    "eeg-cohort/cohort.csv": f"epoch.before_s=30 epoch.after_s=30 {NO_TILT}",
    "hypotension-cohort/train.csv": f"epoch.before_s=180 epoch.after_s=60 {NO_TILT}",
}
MODELS = ("rf", "svm", "xgboost")


def pairs(data: Path, cohort: str, seeds: int) -> Iterator[dict]:
    """The two searches take turns, on the same folds and the same selected features."""
    keys = [f"data.path='{data / cohort}'", *COHORTS[cohort].split()]
    settings = compose_settings([*keys, "n_jobs=1", "cache.enabled=false"])
    with tempfile.TemporaryDirectory() as scratch, open_runner(settings, Path(scratch)) as runner:
        dataset = dataset_as_set(runner, settings, lambda _: None)
        with shared_rows(
            runner, dataset, dataset.inclusion.labels, dataset.inclusion.groups
        ) as rows:
            for seed in range(seeds):
                folds = rows.folds(settings.cv, seed)
                selections = select_features(runner, rows, folds, make_procedure(settings))
                for model in MODELS:
                    pair = {"cohort": cohort, "seed": seed, "model": model}
                    for name, prune in (("whole", "false"), ("pruned", "true")):
                        own = compose_settings([f"model={model}", f"search.prune={prune}"])
                        procedure, start = make_procedure(own), time.process_time()
                        found = tune_models(runner, rows, folds, selections, procedure)
                        pair[f"{name}_s"] = time.process_time() - start
                        pair[f"{name}_auc"] = fold_aucs(found.predictions).mean()
                    yield pair


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the real cohorts")
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    with redirect_stdout(io.StringIO()):
        found = [pair for name in COHORTS for pair in pairs(arguments.data, name, arguments.seeds)]
    table = pd.DataFrame(found).assign(gain=lambda t: t["pruned_auc"] - t["whole_auc"])
    for by in (["cohort", "model"], ["model"]):
        groups = table.drop(columns="seed").groupby(by)
        means = groups.mean(numeric_only=True).assign(standard_error=groups["gain"].sem())
        print(means.assign(faster=means["whole_s"] / means["pruned_s"]).round(3).to_string())


if __name__ == "__main__":
    main()
