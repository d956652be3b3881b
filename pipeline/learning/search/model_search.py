"""The choice of a model's hyperparameters, and of its family, on inner folds."""

import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, validate_data

from pipeline.errors import InputError
from pipeline.learning.argument_checks import (
    check_choice,
    check_count,
    check_engine,
    checking_arrays,
    encode_classes,
    seed_from,
    training_table,
)
from pipeline.learning.models.calibration import Calibration, fit_temperature, plain_sigmoid
from pipeline.learning.models.families import (
    TRIAL_FAULTS,
    Family,
    families_of,
    fit_quietly,
    raw_scores,
)
from pipeline.learning.models.shipped import shipped_model
from pipeline.learning.models.spaces import Params, Space, decode, draw_distinct, parse_space
from pipeline.learning.search.fold_scores import FoldScorer
from pipeline.learning.search.mipego_adapter import maximise
from pipeline.learning.search.race import Race
from pipeline.learning.search.scorers import AUC, check_metric, labels_for_scorer
from pipeline.learning.splits import inner_splits

METHODS = ("mipego", "random", "none")
# A pruned trial takes less time than MIP-EGO needs to propose one, so it proposes several at once.
PROPOSALS_WHEN_PRUNING = 4


def _has_decision_function(search: "ModelSearch") -> bool:
    try:
        families = search._families()
    except InputError:
        return False
    # Among several the winner is not known yet, so probability margins stand in where needed.
    return len(families) > 1 or hasattr(families[0].estimator, "decision_function")


class ModelSearch(ClassifierMixin, BaseEstimator):
    """Tries `trials` settings of a model on inner folds, and refits the one that scores best.

    Args:
        model: Any scikit-learn classifier or pipeline, or the name of a shipped model such as "rf",
            "svm", "xgboost" or "logistic". "auto" shares the trials equally among those four.
        method: "mipego", "random", or "none" for the model as it is.
        trials: How many settings to try.
        folds: The inner folds; fewer are used if a class is too small for that many.
        params: Hyperparameters to fix and leave out of the search. For "auto" they go by family, as
            in `{"rf": {"n_estimators": 200}}`.
        scale: Whether the model sees standardised columns. Forests and XGBoost never need to, and a
            model that is or holds a pipeline is left to its own steps.
        engine: "fast" scores forests and XGBoost with compiled trees, "reference" with the stock
            libraries.
        random_state: Seeds the folds, the search, and a model whose own `random_state` is None.
        space: For each hyperparameter, a list of choices or `{"low": 1, "high": 9, "log": False}`.
            A range is of whole numbers if both bounds are. A shipped model has its own space. A
            pipeline's hyperparameters go by `step__parameter`.
        metric: A scorer of scikit-learn's, or its name. Its mean over the inner folds is maximised.
            It sees the labels of `y`, so "recall" is that of the label 1, as in `cross_val_score`.
        prune: Whether to end a trial once its first inner folds leave it too far behind the best.

    Attributes:
        best_family_ (str): The winning model's name.
        best_params_ (dict): Its setting, fixed hyperparameters included.
        best_estimator_ (BaseEstimator): That model, fitted to all rows with the classes numbered
            from 0. Except for forests and XGBoost it is a pipeline, with the model as its step
            "model".
        trials_ (list): A dict a trial, with the keys trial, family, params, auc, status, error,
            score and inner_folds, which it was scored on. The status is "ok", "failed" or "pruned",
            and only the first has scores. These chose the winner, so they overstate its
            performance.
        n_folds_ (int): The inner folds used, 0 if there was nothing to choose.

    Examples:
        >>> from sklearn.datasets import load_iris
        >>> from sklearn.neighbors import KNeighborsClassifier
        >>> space = {"n_neighbors": {"low": 1, "high": 20}, "weights": ["uniform", "distance"]}
        >>> search = ModelSearch(KNeighborsClassifier(), space=space, trials=5, folds=3)
        >>> sorted(search.fit(*load_iris(return_X_y=True)).best_params_)
        ['n_neighbors', 'weights']
    """

    def __init__(
        self,
        model: Any = "rf",
        method: str = "mipego",
        trials: int = 100,
        folds: int = 10,
        params: Mapping[str, Any] | None = None,
        scale: bool = True,
        engine: str = "fast",
        random_state: int | None = 0,
        space: Mapping[str, Any] | None = None,
        metric: str | Callable[..., float] = AUC,
        prune: bool = False,
    ) -> None:
        self.model = model
        self.method = method
        self.trials = trials
        self.folds = folds
        self.params = params
        self.scale = scale
        self.engine = engine
        self.random_state = random_state
        self.space = space
        self.metric = metric
        self.prune = prune

    def check_settings(self) -> None:
        """Raises the `InputError` that `fit` would for a bad setting, with no need of data."""
        check_choice("method", self.method, METHODS)
        check_engine(self.engine)
        check_metric("metric", self.metric)
        if not isinstance(self.prune, bool | np.bool_):
            raise InputError(f"prune must be True or False, not {self.prune!r}.")
        check_count("trials", self.trials)
        check_count("folds", self.folds, least=2)
        for family, fixed in self._fixed_params().items():
            family.build(fixed, seed=0)

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Runs the trials, and refits the best on all rows.

        Args:
            X: A row a subject and a column a feature. Only a pipeline is given NaN or words.
            y: A class for each row.
            groups: Each row's person. The rows of one person stay in one inner fold.
        """
        self.check_settings()
        header = X[:0] if isinstance(X, pd.DataFrame) else None
        X, y = training_table(self, X, y, **self._demands())
        self.classes_, y = encode_classes(y)
        seed = seed_from(self.random_state)
        fixed = {
            family if family.labels else family.for_table(list(self.classes_), header): params
            for family, params in self._fixed_params().items()
        }
        first = next(iter(fixed))
        self.trials_: list[dict[str, Any]] = []
        self.n_folds_ = 0
        has_a_choice = len(fixed) > 1 or bool(self._space(first, fixed[first]))
        labels = labels_for_scorer(self.metric, self.classes_) if has_a_choice else None

        def fold_scorer() -> FoldScorer:
            splits = inner_splits(y, groups, self.folds, seed)
            return FoldScorer(
                X, y, splits, seed=seed, scale=self.scale, engine=self.engine, labels=labels
            )

        # Wild settings overflow and fail to converge. What matters of that is in `trials_`.
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            if has_a_choice:
                scorer = fold_scorer()
                self.n_folds_ = len(scorer.splits)
                for family, budget in self._budgets(fixed).items():
                    self._search(family, fixed[family], budget, scorer, seed)
                self._refit_best({family.name: family for family in fixed}, X, y, seed)
            elif error := self._refit(first, fixed[first], X, y, seed):
                raise InputError(f"The model {first.name} could not be fitted. {error}")
            self._temperature: Calibration | None = None
            if not hasattr(self.best_estimator_, "predict_proba"):
                try:
                    held_out = fold_scorer().held_out(self._best, self.best_params_)
                    self._temperature = fit_temperature(held_out, y)
                except TRIAL_FAULTS:  # as with a class too small to split
                    self._temperature = plain_sigmoid(len(self.classes_))
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Returns a class for each row of `X`."""
        X = self._checked(X)
        return self.classes_[self.best_estimator_.predict(X)]

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Returns a row for each row of `X`, with the probability of each of `classes_`.

        A model that has none, such as an SVM, gets a sigmoid of its decision values, whose slope
        is fitted on the inner folds.
        """
        X = self._checked(X)
        if self._temperature is None:
            return self.best_estimator_.predict_proba(X)
        return self._temperature(raw_scores(self.best_estimator_, X))

    @available_if(_has_decision_function)
    def decision_function(self, X: ArrayLike) -> np.ndarray:
        """The decision values for `X`; for a tree model that "auto" chose, probability margins."""
        X = self._checked(X)
        if hasattr(self.best_estimator_, "decision_function"):
            return self.best_estimator_.decision_function(X)
        scores = raw_scores(self.best_estimator_, X)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def _checked(self, X: Any) -> np.ndarray:
        check_is_fitted(self, "best_estimator_")
        with checking_arrays():
            return validate_data(self, X, reset=False, **self._demands())

    def _demands(self) -> dict[str, Any]:
        """A pipeline of the user's may fill gaps and code words itself."""
        if hasattr(self.model, "get_params") and self._families()[0].prepares_itself:
            return {"dtype": None, "ensure_all_finite": False}
        return {"dtype": np.float64}

    def _families(self) -> tuple[Family, ...]:
        if isinstance(self.model, tuple):  # a study's, as its config describes them
            return self.model
        if not isinstance(self.model, str):
            return (Family(type(self.model).__name__, self.model, parse_space(self.space)),)
        written = shipped_model(self.model)
        if self.space is None:
            return families_of(written)
        if "estimator" not in written:
            raise InputError(f"{self.model} is several models. Give space with a single one.")
        return families_of(written | {"space": self.space})

    def _fixed_params(self) -> dict[Family, Params]:
        """The fixed hyperparameters of each family that takes part."""
        families, params = self._families(), _plain_dict(self.params)
        if len(families) == 1:
            return {families[0]: params}
        names = [family.name for family in families]
        for name in params:
            if name not in names:
                raise InputError(
                    f"With several candidates, params go by family ({', '.join(names)}), as in "
                    f"{{rf: {{n_estimators: 200}}}}, and {name!r} is not one."
                )
        return {family: _plain_dict(params.get(family.name)) for family in families}

    def _space(self, family: Family, fixed: Params) -> Space:
        if self.method == "none":
            return {}
        return {name: axis for name, axis in family.space.items() if name not in fixed}

    def _budgets(self, fixed: dict[Family, Params]) -> dict[Family, int]:
        """Deals the trials out in turn. A family with nothing to search takes only one."""
        if self.method == "none":
            return dict.fromkeys(fixed, 1)
        searched = [family for family in fixed if self._space(family, fixed[family])]
        turns = [*fixed, *searched * self.trials][: self.trials]
        return {family: turns.count(family) for family in fixed if family in turns}

    def _search(
        self, family: Family, fixed: Params, budget: int, scorer: FoldScorer, seed: int
    ) -> None:
        space = self._space(family, fixed)
        # MIP-EGO cannot vary a choice of one.
        settled = {name: axis.value(0) for name, axis in space.items() if axis.bounds == (0, 0)}
        space = {name: axis for name, axis in space.items() if name not in settled}

        race = Race(len(scorer.splits))

        def run_trial(proposal: Params) -> float | None:
            params = {**proposal, **settled, **fixed}
            trial = {"trial": len(self.trials_) + 1, "family": family.name, "params": params}
            trial |= {"auc": None, "status": "ok", "error": "", "score": None, "inner_folds": 0}
            self.trials_.append(trial)
            aucs, scores, at_once = [], [], None if self.prune else len(scorer.splits)
            try:
                for fold, found in enumerate(scorer.fold_by_fold(family, params, at_once)):
                    aucs.append(auc := scorer.of_fold(AUC, fold, found))
                    score = auc if self.metric == AUC else scorer.of_fold(self.metric, fold, found)
                    scores.append(score)
                    trial["inner_folds"] = fold + 1
                    if self.prune and (forecast := race.forecast_of_a_loser(scores)) is not None:
                        trial["status"] = "pruned"
                        return forecast
            except TRIAL_FAULTS as failure:
                trial.update(status="failed", error=_describe(failure))
                return None
            trial.update(auc=float(np.mean(aucs)), score=float(np.mean(scores)))
            return float(np.mean(scores))

        if not space:
            run_trial({})
        elif self.method == "mipego":
            per_round = PROPOSALS_WHEN_PRUNING if self.prune else 1
            maximise(run_trial, space, budget, seed, self.engine, per_round)
        else:
            for codes in draw_distinct(space, np.random.default_rng(seed), budget):
                run_trial(decode(space, codes))

    def _refit_best(
        self, families: Mapping[str, Family], X: np.ndarray, y: np.ndarray, seed: int
    ) -> None:
        """Of equal trials the earliest wins. One that fails on all the rows yields to the next."""
        scored = [trial for trial in self.trials_ if trial["status"] == "ok"]
        for trial in sorted(scored, key=lambda trial: -trial["score"]):
            error = self._refit(families[trial["family"]], trial["params"], X, y, seed)
            if not error:
                return
            trial.update(status="failed", error=f"On refitting: {error}")
        raise InputError(
            f"All {len(self.trials_)} trials of the model {', '.join(families)} failed. Check its "
            "space, fixed hyperparameters, scaling and metric. "
            f"The first failure: {self.trials_[0]['error']}"
        )

    def _refit(
        self, family: Family, params: Params, X: np.ndarray, y: np.ndarray, seed: int
    ) -> str:
        """Fits and keeps a setting. Returns what went wrong, if anything did."""
        model = family.build(params, seed=seed, scale=self.scale)
        try:
            self.best_estimator_ = fit_quietly(model, X, y)
        except TRIAL_FAULTS as failure:
            return _describe(failure)
        self._best, self.best_family_, self.best_params_ = family, family.name, dict(params)
        return ""


def _plain_dict(params: Any) -> Params:
    if params is None:
        return {}
    if not isinstance(params, Mapping):
        raise InputError(f"params must map hyperparameters to their values, not be {params!r}.")
    return {name: v.item() if isinstance(v, np.generic) else v for name, v in params.items()}


def _describe(failure: Exception) -> str:
    # XGBoost adds the time of day and a native stack trace, which differ from run to run.
    first_line = str(failure).strip().partition("\n")[0]
    return re.sub(r"^\[[\d:]+\] \S+ ", "", first_line) or type(failure).__name__
