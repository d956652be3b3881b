"""Whole commands, timed by the wall clock, with the memory of all their processes together."""

import json
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from statistics import median

import pandas as pd

from benchmarks.commands import Bench, Checkout, Measured, stage_seconds
from benchmarks.learning import weak_table
from benchmarks.timing import Row, readable

THESIS = "experiment=thesis"
WARM_UP = "experiment=quick"
SHORT_REPEATS = 5  # of a command that takes seconds
FURTHER_PATIENTS = 20
WARM_UP_SUBJECTS = 16


def no_work(bench: Bench) -> Iterator[Row]:
    helped = _typical(bench, [["--help"]] * len(bench.checkouts))
    yield _row(bench, "`--help`", helped)
    refused = _typical(bench, [["cv.folds=1"]] * len(bench.checkouts), refused=True)
    yield _row(bench, "a config error", refused)


def thesis(bench: Bench) -> Iterator[Row]:
    yield _study_row(bench, "the thesis", THESIS)


def xgboost(bench: Bench) -> Iterator[Row]:
    """The search alone, on the features that the thesis selected."""
    cohort, runs = bench.cohort(bench.subjects), []
    for checkout in bench.checkouts:
        cache_dir = _study(bench, checkout, cohort, THESIS).folder / "cache"
        keys = "model=xgboost", f"cache_dir='{cache_dir}'"
        _warm_up(bench, checkout, WARM_UP, "model=xgboost")
        runs.append(_study(bench, checkout, cohort, THESIS, *keys))
    seconds = [stage_seconds(run.lines)["Tuning and fitting"] for run in runs]
    aucs = " beside ".join(f"{_mean_auc(run):.3f}" for run in runs)
    yield _row(bench, "the search of `model=xgboost`", seconds, f"AUC {aucs}")


def many_classes(bench: Bench) -> Iterator[Row]:
    script = str(Path(__file__).with_name("many_classes.py"))
    results = [json.loads(each.python(script).lines[-1][1]) for each in bench.checkouts]
    probabilities = [result["probabilities"] for result in results]
    is_same = all(each == probabilities[0] for each in probabilities)
    note = "" if len(results) == 1 else f"{'the same' if is_same else 'OTHER'} probabilities"
    works = {"boruta": "Boruta on 400 x 2,000", "best": "`experiment=best` on 400 series"}
    for key, work in works.items():
        yield _row(bench, f"{work}, 12 classes", [result[key] for result in results], note)


def searches(bench: Bench) -> Iterator[Row]:
    """Each model's stage of the thesis, pruned and whole, on the features that the forest left."""
    cohort, runs = bench.cohort(bench.subjects), {}
    first = _study(bench, bench.current, cohort, THESIS)
    for model in ("rf", "svm", "xgboost"):
        for prune in ("false", "true"):
            keys = (
                f"model={model}",
                f"search.prune={prune}",
                f"cache_dir='{first.folder / 'cache'}'",
            )
            is_first = (model, prune) == ("rf", "false")
            runs[prune] = first if is_first else _study(bench, bench.current, cohort, THESIS, *keys)
        whole, pruned = (stage_seconds(run.lines)["Tuning and fitting"] for run in runs.values())
        aucs = [_mean_auc(run) for run in runs.values()]
        note = f"AUC {aucs[1]:.3f} beside {aucs[0]:.3f}; unpruned, {account(runs['false'])}"
        yield Row(f"the search of `model={model}`, pruned", pruned, "unpruned", whole, note)


def small(bench: Bench) -> Iterator[Row]:
    """Nearly all of it is what every job pays."""
    X, y = weak_table(100, 5)
    table = pd.DataFrame(X, columns=list("abcde")).assign(label=y).rename_axis("subject")
    table.to_csv(path := bench.current.scratch / "small.csv")
    keys = [f"data.path='{path}'", "features=table", "features.columns=[a,b,c,d,e]"]
    keys += ["selection=none", "model=logistic", "search=none"]
    yield _row(bench, "a study of 100 x 5", _typical(bench, [keys] * len(bench.checkouts)))


def check(bench: Bench) -> Iterator[Row]:
    keys = "task=check", bench.cohort(bench.subjects)
    runs = [each.tiltcast(*keys) for each in bench.checkouts]
    yield _row(bench, "`task=check`", [run.seconds for run in runs], ". ".join(map(account, runs)))


def best(bench: Bench) -> Iterator[Row]:
    yield _study_row(bench, "`experiment=best`", "experiment=best")


def sweep(bench: Bench) -> Iterator[Row]:
    six = ("model=rf,svm,xgboost", "epoch=1min,3min", "--multirun")
    yield _study_row(bench, "a sweep of 3 models by 2 epoch lengths", THESIS, *six)


def cached(bench: Bench) -> Iterator[Row]:
    cohort = bench.cohort(bench.subjects)
    firsts = [_study(bench, each, cohort, THESIS) for each in bench.checkouts]
    commands = [[THESIS, cohort, f"cache_dir='{first.folder / 'cache'}'"] for first in firsts]
    yield _row(bench, "the thesis again, from the cache", _typical(bench, commands))


def predict(bench: Bench) -> Iterator[Row]:
    """Each commit uses the model of its own run of the thesis."""
    studies = [
        _study(bench, each, bench.cohort(bench.subjects), THESIS) for each in bench.checkouts
    ]
    models = [["task=predict", f"from_run='{each.folder / 'run'}'", "n_jobs=1"] for each in studies]
    one, many = (
        _typical(bench, [[*model, bench.cohort(patients)] for model in models])
        for patients in (1, 1 + FURTHER_PATIENTS)
    )
    yield _row(bench, "predicting one patient, from a cold start", one)
    further = [(more - first) / FURTHER_PATIENTS for first, more in zip(one, many, strict=True)]
    yield _row(bench, "each further patient", further)


def _study_row(bench: Bench, work: str, experiment: str, *overrides: str) -> Row:
    config = f"pipeline/conf/{experiment.replace('=', '/')}.yaml"
    able = [each for each in bench.checkouts if (each.root / config).exists()]
    cohort = bench.cohort(bench.subjects)
    runs = [_study(bench, each, cohort, experiment, *overrides) for each in able]
    note = account(runs[0])
    for earlier in bench.checkouts[1:]:
        if earlier in able:
            note += f". {earlier.name}: {account(runs[1])}. {_agreement(*runs)}"
        else:
            note += f". {earlier.name} has no `{experiment}`"
    return _row(bench, f"{work}, {bench.subjects} subjects", [run.seconds for run in runs], note)


@cache
def _study(
    bench: Bench, checkout: Checkout, cohort: str, experiment: str, *overrides: str
) -> Measured:
    _warm_up(bench, checkout, WARM_UP if experiment == THESIS else experiment)
    folder = "hydra.sweep.dir=run" if "--multirun" in overrides else "hydra.run.dir=run"
    # Options go first: Hydra takes no override after one.
    arguments = sorted([cohort, experiment, folder, *overrides], key=lambda each: each[0] != "-")
    return checkout.tiltcast(*arguments)


@cache
def _warm_up(bench: Bench, checkout: Checkout, *overrides: str) -> None:
    """Compiles the kernels and the bytecode, which a user pays for only once."""
    checkout.tiltcast(*overrides, bench.cohort(WARM_UP_SUBJECTS), "cv.folds=2")


def _typical(
    bench: Bench,
    commands: Sequence[Sequence[str]],
    repeats: int = SHORT_REPEATS,
    refused: bool = False,
) -> list[float]:
    """Each checkout's median time for its own command. They take turns, so they share any noise."""
    turns = list(zip(bench.checkouts, commands, strict=True))
    rounds = [
        [checkout.tiltcast(*command, refused=refused).seconds for checkout, command in turns]
        for _ in range(repeats)
    ]
    return [median(times) for times in zip(*rounds, strict=True)]


def _row(bench: Bench, work: str, seconds: Sequence[float], note: str = "") -> Row:
    if len(seconds) == 1:
        return Row(work, seconds[0], note=note)
    return Row(work, seconds[0], bench.checkouts[1].name, seconds[1], note)


def account(run: Measured) -> str:
    stages = {title.lower(): seconds for title, seconds in stage_seconds(run.lines).items()}
    stages["the rest"] = run.seconds - sum(stages.values())
    times = ", ".join(f"{title} {readable(seconds)}" for title, seconds in stages.items())
    return f"peak {run.peak_bytes / 1e9:.2f} GB; {times}"


def _mean_auc(run: Measured) -> float:
    return pd.read_csv(run.folder / "run" / "folds.csv")["auc"].mean()


def _agreement(*runs: Measured) -> str:
    ours, theirs = (
        pd.concat(map(pd.read_csv, sorted(run.folder.glob("run/**/predictions.csv"))))
        for run in runs
    )
    if list(ours["subject"]) != list(theirs["subject"]):
        return "The subjects differ"
    largest = abs(ours["probability"].to_numpy() - theirs["probability"].to_numpy()).max()
    return f"Probabilities differ by up to {largest:.1g}" if largest else "The same probabilities"
