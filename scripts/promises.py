"""The table of docs/statistics.md: each statistical promise, on invented cohorts of known truth.

    python scripts/promises.py [--cohorts 500] [--rows paired external ...] [--jobs 2]

Features are normal, and a class shifts the first of them. The model is a logistic regression,
unless a row says otherwise. A fitted model's true AUC is measured on new people.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from known_confounding import confounded
from known_hazard import Figures, covers, risk_study, risk_validation
from scipy import special

from pipeline.learning.folds import make_folds, shuffle_labels
from pipeline.learning.models.calibration import promised_sensitivity
from pipeline.learning.models.families import holdout_scores, shipped_family
from pipeline.learning.selection.boruta import BorutaSelector
from pipeline.learning.single_model import ModelPlan, SelectionPlan
from pipeline.learning.statistics.auc import binary_auc, macro_auc
from pipeline.learning.statistics.auc_estimates import (
    auc_within,
    fold_aucs,
    mean_auc,
    scored_classes,
)
from pipeline.learning.statistics.held_out import Predictions
from pipeline.learning.statistics.risk_metrics import calibration_metrics, net_benefit
from pipeline.learning.statistics.significance import (
    corrected_t_test,
    permutation_p,
    several_permutation_ps,
)
from pipeline.learning.statistics.winner import Winner, judge_winner

FOLDS, NEW_PEOPLE, SHUFFLES = 5, 2000, 19


@dataclass(frozen=True)
class Design:
    people: int = 100
    auc: float = 0.7  # of the best possible model, for two classes
    tests: int = 1
    likeness: float = 0.0  # the correlation between a person's tests
    paired: bool = False  # everyone has each label
    classes: int = 2
    prevalence: float = 0.5
    features: int = 5

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        person = np.arange(self.people).repeat(self.tests)
        y = (np.arange(len(person)) if self.paired else person) % self.classes
        if self.prevalence != 0.5:
            y = (person < self.prevalence * self.people).astype(int)
        X = self.likeness**0.5 * rng.normal(size=(self.people, self.features))[person]
        X += (1 - self.likeness) ** 0.5 * rng.normal(size=X.shape)
        X[:, : self.classes - 1] += 2**0.5 * special.ndtri(self.auc) * np.eye(self.classes)[y, 1:]
        return X, y, person if self.tests > 1 else None

    def new_people(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        return replace(self, people=NEW_PEOPLE).draw(rng)[:2]


def cross_validate(
    X: np.ndarray,
    y: np.ndarray,
    groups: np.ndarray | None,
    repeats: int = 1,
    new: np.ndarray | None = None,
) -> tuple[Predictions, list[np.ndarray]]:
    """The held-out predictions, and each fold's probabilities for the `new` rows."""
    family, held_out, of_new = shipped_family("logistic"), [], []
    folds = make_folds(y, groups, FOLDS, repeats, seed=0)
    for fold in folds:
        rows = X[fold.test] if new is None else np.vstack([X[fold.test], new])
        scores = holdout_scores(family, {}, X[fold.train], y[fold.train], rows, seed=0)
        held_out.append(scores[: len(fold.test)])
        of_new.append(scores[len(fold.test) :])
    subject = np.concatenate([fold.test for fold in folds])
    numbers = np.repeat(np.arange(len(folds)), [len(fold.test) for fold in folds])
    scores, thresholds = np.concatenate(held_out), np.zeros(len(subject))
    found = Predictions(subject, numbers, y[subject], scores, thresholds, repeats, True, groups)
    return found, of_new


def study(design: Design, rng: np.random.Generator) -> Figures:
    new, new_y = design.new_people(rng)
    found, of_new = cross_validate(*design.draw(rng), new=new)
    auc = mean_auc(found, scored_classes(found))
    truth = float(np.mean([macro_auc(new_y, scores) for scores in of_new]))
    noise = cross_validate(*replace(design, auc=0.5).draw(rng))[0]
    return {
        "true AUC": truth,
        "coverage": covers(auc, truth),
        "power": auc.low > 0.5,
        "false findings": mean_auc(noise, scored_classes(noise)).low > 0.5,
    }


def permutations(design: Design, times: int, rng: np.random.Generator) -> Figures:
    """At several times, as in task=horizon. Only the last of them has any signal."""

    def is_found(last: Design) -> bool:
        drawn = [replace(design, auc=0.5).draw(rng) for _ in range(times - 1)] + [last.draw(rng)]
        _, y, groups = drawn[0]
        labels = [y] + [shuffle_labels(y, groups, s) for s in rng.integers(2**31, size=SHUFFLES)]
        aucs = np.array(
            [
                [fold_aucs(cross_validate(X, own, groups)[0]).mean() for X, *_ in drawn]
                for own in labels
            ]
        )
        if times == 1:
            return permutation_p(aucs[0, 0], aucs[1:, 0]) <= 0.05
        return min(several_permutation_ps(aucs[0], aucs[1:])) <= 0.05

    return {"power": is_found(design), "false findings": is_found(replace(design, auc=0.5))}


def comparison(auc: float, repeats: int, rng: np.random.Generator) -> Figures:
    """Two runs on different features that are equally good, and a third on better ones."""
    tables = [Design(auc=each).draw(rng) for each in (auc, auc, auc + 0.2)]
    one, equal, better = (fold_aucs(cross_validate(*own, repeats)[0]) for own in tables)
    return {
        "power": corrected_t_test(better - one, FOLDS)[2] < 0.05,
        "false findings": corrected_t_test(equal - one, FOLDS)[2] < 0.05,
    }


def family_left_out(rng: np.random.Generator) -> Figures:
    """All of twelve features against the same without three, which are noise or hold the signal."""
    X, y, _ = Design(auc=0.85, features=12).draw(rng)
    whole, without_noise, without_signal = (
        fold_aucs(cross_validate(table, y, None)[0]) for table in (X, X[:, :-3], X[:, 3:])
    )
    return {
        "power": corrected_t_test(whole - without_signal, FOLDS)[0] > 0,
        "false findings": corrected_t_test(whole - without_noise, FOLDS)[0] > 0,
    }


def sweep(design: Design, runs: int, shared: float, rng: np.random.Generator) -> Figures:
    """The runs' features have this `shared` part of their noise, and every fourth has a signal."""

    def tables(own: Design, signal: bool) -> tuple[list[np.ndarray], np.ndarray, np.ndarray | None]:
        noise = replace(own, auc=0.5)
        common, y, groups = noise.draw(rng)
        made = [
            shared**0.5 * common + (1 - shared) ** 0.5 * noise.draw(rng)[0] for _ in range(runs)
        ]
        for X in made[::4] if signal else ():
            X[:, 0] += 2**0.5 * special.ndtri(design.auc) * y
        return made, y, groups

    def judged(signal: bool) -> tuple[Winner, float]:
        made, y, groups = tables(design, signal)
        new, new_y, _ = tables(replace(design, people=NEW_PEOPLE // 4), signal)
        results = [
            cross_validate(X, y, groups, new=rows) for X, rows in zip(made, new, strict=True)
        ]
        best = int(np.argmax([fold_aucs(found).mean() for found, _ in results]))
        truth = np.mean([macro_auc(new_y, scores) for scores in results[best][1]])
        return judge_winner([found for found, _ in results], best), float(truth)

    (on_noise, _), (winner, truth) = judged(False), judged(True)
    return {
        "uncorrected bias on noise": on_noise.auc.mean - 0.5,
        "bias on noise": on_noise.corrected_auc.mean - 0.5,
        "uncorrected false findings": on_noise.auc.low > 0.5,
        "false findings": on_noise.p < 0.05,
        "coverage on noise": covers(on_noise.corrected_auc, 0.5),
        "uncorrected bias": winner.auc.mean - truth,
        "bias": winner.corrected_auc.mean - truth,
        "coverage": covers(winner.corrected_auc, truth),
        "power": winner.p < 0.05,
    }


def as_external(y: np.ndarray, risks: np.ndarray) -> Predictions:
    zeros = np.zeros(len(y), int)
    return Predictions(np.arange(len(y)), zeros, y, np.column_stack([1 - risks, risks]), zeros)


def external(
    truth: float, cases: int, controls: int, spread: float, rng: np.random.Generator
) -> Figures:
    """The cases' scores vary `spread` times as much as the controls'."""
    y = (np.arange(cases + controls) < cases).astype(int)
    scores = rng.normal(y * special.ndtri(truth) * np.hypot(1, spread), np.where(y, spread, 1))
    return {"coverage": covers(mean_auc(as_external(y, special.ndtr(scores / 10)), [1]), truth)}


def risks(rng: np.random.Generator) -> Figures:
    """An external cohort of 200, in which the model's probabilities are the true ones."""
    risk, others = special.expit(rng.normal(-1, 1, 200)), special.expit(rng.normal(-1, 1, 100_000))
    found = as_external((rng.random(len(risk)) < risk).astype(int), risk)
    benefit = np.mean((others >= 0.2) * (others - (1 - others) / 4))
    return {
        **{
            f"{name}'s coverage": covers(e, e.chance)
            for name, e in calibration_metrics(found).items()
        },
        "net benefit's coverage": covers(net_benefit(found, risk >= 0.2, 0.2), benefit),
    }


def saved_model(design: Design, model: str, rng: np.random.Generator) -> Figures:
    def tried(own: Design) -> tuple[np.ndarray, np.ndarray, float, int]:
        (X, y, groups), (new, new_y) = own.draw(rng), own.new_people(rng)
        plan = ModelPlan((shipped_family(model),), None, True, "none", 1, FOLDS, "fast", True, 0.9)
        selection = SelectionPlan("none", 1, 1, 2, 1, 1, 1, 1, "fast").select(X, y, groups, 0)
        fitted = plan.train(X, y, groups, selection, 0).model
        assert fitted.threshold is not None
        return fitted.probabilities(new)[:, 1], new_y, fitted.threshold, int(y.sum())

    risk, y, threshold, cases = tried(design)
    slope = calibration_metrics(as_external(y, risk))["slope"].mean
    reached = np.mean(risk[y == 1] >= threshold)
    on_noise, noise_y, *_ = tried(replace(design, auc=0.5))
    return {
        "true AUC": binary_auc(y == 1, risk),
        "median slope": slope,
        "slope over 5": slope > 5,
        "Brier over the prevalence's, on noise": np.mean((on_noise - noise_y) ** 2) - noise_y.var(),
        "mean sensitivity": reached,
        "bound held": reached >= promised_sensitivity(cases, cases, 0.9),
    }


def boruta(tests: int, rng: np.random.Generator) -> Figures:
    X, y, groups = Design(40, 0.5, tests, likeness=0.9, features=50).draw(rng)
    selector = BorutaSelector(n_estimators=100, max_iter=30).fit(X, y, groups)
    return {"noise confirmed": not selector.fallback_used_}


def subgroup(rng: np.random.Generator) -> Figures:
    """A quarter of 100 subjects, with each fold's probabilities on a scale of its own."""
    design = Design(auc=0.8)
    new, new_y = design.new_people(rng)
    found, of_new = cross_validate(*design.draw(rng), new=new)
    scores = special.softmax(found.probabilities, axis=1)[:, 1].clip(1e-9, 1 - 1e-9)
    risk = special.expit(
        rng.uniform(0.1, 2, FOLDS)[found.fold] * special.logit(scores) + found.fold / 2
    )
    found = replace(found, probabilities=np.column_stack([1 - risk, risk]))
    auc = auc_within(found, [np.arange(design.people // 4)])
    truth = float(np.mean([macro_auc(new_y, scores) for scores in of_new]))
    assert auc is not None
    return {"bias": auc.mean - truth, "coverage": covers(auc, truth)}


TWICE = Design(50, 0.73, tests=2, likeness=0.5)
# Each with the share of --cohorts that it runs.
ROWS: dict[str, tuple[Callable[[np.random.Generator], Figures], float]] = {
    "plain": (partial(study, Design(auc=0.74)), 1),
    "paired": (partial(study, replace(TWICE, paired=True)), 1),
    "paired-strong": (partial(study, replace(TWICE, paired=True, auc=0.9, likeness=0.8)), 1),
    "one-label": (partial(study, TWICE), 1),
    "one-label-alike": (partial(study, replace(TWICE, tests=3, likeness=0.9)), 1),
    "one-label-wide": (
        partial(study, replace(TWICE, auc=0.95, tests=3, likeness=0.9, features=100)),
        1,
    ),
    "few-people": (partial(study, Design(10, 0.74, tests=10, likeness=0.5)), 1),
    "three-classes": (partial(study, Design(99, 0.74, classes=3)), 1),
    "shuffles-paired": (partial(permutations, replace(TWICE, paired=True), 1), 0.2),
    "shuffles-times": (partial(permutations, Design(auc=0.74), 3), 0.2),
    "compare-once": (partial(comparison, 0.65, 1), 1),
    "compare-repeated": (partial(comparison, 0.65, 5), 1),
    "compare-noise": (partial(comparison, 0.5, 5), 1),
    "family-left-out": (family_left_out, 1),
    "winner": (partial(sweep, Design(auc=0.74), 12, 0.0), 0.4),
    "winner-alike": (partial(sweep, Design(auc=0.74), 12, 0.7), 0.4),
    "winner-twice": (partial(sweep, replace(TWICE, likeness=0.9), 12, 0.3), 0.4),
    "age-none": (partial(confounded, "none", 100, "logistic"), 0.4),
    "age-weak": (partial(confounded, "weak", 200, "logistic"), 0.4),
    "age-steep": (partial(confounded, "steep", 100, "logistic"), 0.4),
    "age-steep-large": (partial(confounded, "steep", 1000, "rf"), 0.2),
    "age-step": (partial(confounded, "step", 400, "rf"), 0.4),
    "age-both-ends": (partial(confounded, "both-ends", 200, "rf"), 0.4),
    "age-young-women": (partial(confounded, "young-women", 200, "rf"), 0.4),
    "external": (partial(external, 0.8, 30, 300, 2.5), 4),
    "external-extreme": (partial(external, 0.9, 30, 300, 3), 4),
    "external-even": (partial(external, 0.8, 30, 30, 1), 4),
    "risks": (risks, 1),
    "saved-logistic": (partial(saved_model, Design(auc=0.74), "logistic"), 1),
    "saved-forest": (partial(saved_model, Design(auc=0.78), "rf"), 1),
    "saved-rare": (partial(saved_model, Design(auc=0.85, prevalence=0.1), "logistic"), 1),
    "boruta-once": (partial(boruta, 1), 0.2),
    "boruta-thrice": (partial(boruta, 3), 0.2),
    "subgroup": (subgroup, 1),
    "landmarks": (partial(risk_study, "logistic"), 1),
    "landmarks-blend": (partial(risk_study, "linear_and_trees"), 0.2),
    "landmarks-external": (risk_validation, 1),
}


def measure(row: str, cohorts: int, jobs: int = 1) -> pd.Series:
    one_cohort, share = ROWS[row]
    seeds = np.random.SeedSequence(0).spawn(round(share * cohorts))
    figures = Parallel(jobs)(delayed(one_cohort)(np.random.default_rng(seed)) for seed in seeds)
    table = pd.DataFrame(figures, dtype=float)
    return table.agg({name: "median" if "median" in name else "mean" for name in table})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=500)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    for row in args.rows:
        figures = measure(row, args.cohorts, args.jobs)
        print(f"{row}: " + ", ".join(f"{k} {v:.3f}" for k, v in figures.items()), flush=True)


if __name__ == "__main__":
    main()
