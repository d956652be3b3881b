"""A whole study from Python."""

import hashlib
import html
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.api.description import CANNOT_BE_HELD, described
from pipeline.api.guest import Manifest, as_guest, runner_for, with_manifest
from pipeline.api.model import Model
from pipeline.api.other_predictions import ModelComparison, compare_with_study
from pipeline.cli.composition import compose_settings
from pipeline.cli.run_records import recorded
from pipeline.errors import InputError
from pipeline.learning.tables import mean_attributions
from pipeline.locations import expanded
from pipeline.messages import texts
from pipeline.options import flatten
from pipeline.reports.evaluation_page import study_verdict
from pipeline.reports.score_outputs import as_json
from pipeline.reports.study_outputs import save_study, worded_model
from pipeline.reports.wording import all_metrics_table
from pipeline.runtime.outputs import SIMULATED, exclusions_table
from pipeline.runtime.run_folder import RunFolder, now
from pipeline.runtime.terminal import Terminal, printable
from pipeline.settings.settings import Settings, with_overrides
from pipeline.settings.task_list import OUTPUTS
from pipeline.settings.unused_keys import ignored_note
from pipeline.study.results import Results
from pipeline.study.stages import run_as_set


@dataclass(frozen=True)
class _History:
    """What a run folder records of the computing, which `Study.save` comes after."""

    overrides: list[str]
    said: list[str]
    facts: dict[str, Any]
    stage_seconds: dict[str, float]
    data_files: dict[Path, str]


class Study:
    """What `run_study` found. In a notebook it shows its verdict, cautions and scores.

    Attributes:
        verdict (str): The sentence with which the report opens.
        cautions (list): The doubts and notes that follow it.
        metrics (DataFrame): A row a metric, such as "auc", with the columns mean, std, low and
            high.
        predictions (DataFrame): Each subject's held-out probability, as in predictions.csv.
        folds (DataFrame): Each fold's AUC, model and threshold, as in folds.csv.
        trials (DataFrame): Every trial of the search, as in trials.csv.
        selected (DataFrame): Each fold's features, as in selected_features.csv.
        baselines (DataFrame): The untuned models' AUCs, as in baselines.csv.
        features (DataFrame): A row a subject, indexed by subject.
        exclusions (DataFrame): The columns subject and reason.
        explanation (Explanation): A `shap.Explanation` of the held-out probabilities, a row a
            subject, averaged over the repeats. A feature that a subject's fold did not select
            counts as zero.
        model (Model): The model that was trained on all subjects, like that of `load_model`.
        splits (list): Each fold's (train, test) positions among the subjects of `load_epochs`,
            one repeat after another. It can be scikit-learn's `cv`.

    Examples:
        >>> study = run_study("experiment=quick")  # doctest: +SKIP
        >>> shap.plots.beeswarm(study.explanation)  # doctest: +SKIP
        >>> study.save("outputs/my-study")  # doctest: +SKIP
    """

    def __init__(self, results: Results, history: _History) -> None:
        self._results, self._history = results, history
        self.verdict: str = study_verdict(results)
        self.cautions: list[str] = [*texts(results.messages), *[SIMULATED] * results.simulated]
        self.metrics = pd.DataFrame(as_json(results.scores.metrics)).T
        # Copies, so that what is saved is what was found, whatever a notebook does to these.
        self.predictions = results.predictions.copy()
        self.folds, self.trials = results.folds.copy(), results.trials.copy()
        self.selected = results.selected_features.reset_index(drop=True)
        self.baselines = results.baselines.copy()
        self.exclusions = exclusions_table(results.dataset.inclusion.exclusions)
        folds = (result.fold for result in results.validation.results)
        self.splits = [(fold.train.copy(), fold.test.copy()) for fold in folds]
        resources = results.settings.model_dump(include={"cache_dir", "cache", "n_jobs"})
        self.model = Model(worded_model(results), flatten(resources))

    @cached_property
    def features(self) -> pd.DataFrame:
        return self._results.dataset.worded.copy()

    @cached_property
    def explanation(self) -> Any:
        with as_guest():
            import shap

        features = self._results.dataset.features
        columns, values, base = mean_attributions(self._results.validation.results, len(features))
        classes = self._results.classes
        return shap.Explanation(
            values=values[:, :, 1] if len(classes) == 2 else values,
            base_values=base[:, 1] if len(classes) == 2 else base,
            data=features.iloc[:, columns].to_numpy(),
            display_data=self._results.dataset.worded.iloc[:, columns].to_numpy(),
            feature_names=list(features.columns[columns]),
            instance_names=list(features.index),
            output_names=None if len(classes) == 2 else list(classes),
        )

    def compare(self, probabilities: pd.Series | pd.DataFrame) -> ModelComparison:
        """Tests another model against this study's, by the paired test of `task=compare`.

        Args:
            probabilities: Those of the positive class, indexed by subject. Each must come from a
                model that was trained on the `splits`, without that subject. With `cv.repeats`, a
                subject may have one for each repeat, in that order. More than two classes need a
                DataFrame with a column for each.

        Returns:
            An object with their `auc`, its `difference` from the study's, and the test's `p`.
        """
        results = self._results
        subjects = results.dataset.features.index
        return compare_with_study(
            results.scores.predictions, subjects, results.classes, probabilities
        )

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Writes the run folder that the command would have, with its report and its model.

        Args:
            folder: It is made if need be. One that holds an earlier run is refused.

        Returns:
            The folder.
        """
        path = expanded(folder)
        if file := next((each for each in (path, *path.parents) if each.is_file()), None):
            raise InputError(f"{file} is a file. Give a new folder.")
        path.mkdir(parents=True, exist_ok=True)
        results, history = self._results, self._history
        claimed = RunFolder(path, history.overrides, OUTPUTS, "Choose another folder.")
        with as_guest(), claimed:
            claimed.record(**history.facts)
            claimed.note_work(history.stage_seconds, history.data_files)
            claimed.log("\n".join([*history.said, repr(self)]))
            terminal = Terminal(claimed.log, 2)
            if CANNOT_BE_HELD in str(results.settings.model):
                terminal.warn(
                    "Warning: the estimator holds a lambda or other code that cannot be imported, "
                    "so this run cannot be repeated, and its model may not load. Define that code "
                    "in a module."
                )
            with recorded(claimed, results.settings, terminal) as outputs:
                save_study(results, outputs)
            claimed.record(auc=results.scores.auc.mean)
        return path

    def __repr__(self) -> str:
        lines = [self.verdict, *(f"Note: {caution}" for caution in self.cautions)]
        return "\n".join(map(printable, lines))

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{html.escape(caution)}</li>" for caution in self.cautions)
        table = all_metrics_table(self._results.scores).to_html(index=False, border=0)
        return f"<p><strong>{html.escape(self.verdict)}</strong></p><ul>{notes}</ul>{table}"


def run_study(
    *overrides: str,
    cohort: Manifest | None = None,
    estimator: Any = None,
    space: Mapping[str, Any] | None = None,
    verbose: int | None = None,
) -> Study:
    """Runs the cross-validated study of `python run.py`, with the same numbers.

    It prints its progress and uses the cache, but writes no run folder until `Study.save`.

    Args:
        *overrides: The command line's own strings, such as "model=svm" or "--config-dir=my_conf".
        cohort: The manifest as a DataFrame, in place of `data.path`. Its files are relative to the
            current folder. Without either, the cohort is the simulated one.
        estimator: Any scikit-learn classifier or pipeline, in place of `model`. It is not changed.
        space: What is searched, in place of the model's own space. Each hyperparameter has a list
            of choices, or a range such as `{"low": 0.01, "high": 1.0, "log": True}`.
        verbose: 0 prints only warnings, 1 a line of progress, and 2 all that the command does.
            Unset, it is 1 in a notebook and otherwise 2. The saved run.log has every line.

    Returns:
        A `Study`. Bad settings or input raise `InputError`.

    Examples:
        >>> from sklearn.neighbors import KNeighborsClassifier
        >>> study = run_study(
        ...     "data.path=cohort.csv",
        ...     "epoch=2min",
        ...     estimator=KNeighborsClassifier(),
        ...     space={"n_neighbors": {"low": 1, "high": 15}},
        ... )  # doctest: +SKIP
        >>> study.metrics.loc["auc", "mean"]  # doctest: +SKIP
    """
    with as_guest():
        settings, manifest = with_manifest(compose_settings(overrides), cohort)
        if settings.task != "evaluate":
            raise InputError(
                f"run_study runs task=evaluate. For task={settings.task}, use the command line."
            )
        if verbose not in (None, 0, 1, 2):
            raise InputError(f"verbose must be 0, 1 or 2, and is {verbose!r}.")
        if estimator is not None:
            settings = _with_estimator(settings, overrides, estimator)
        if space is not None:
            settings = with_overrides(settings, {"model.space": described(space)})
        said: list[str] = []
        terminal, started = Terminal(said.append, verbose), now()
        if note := ignored_note(settings.model_dump(), overrides):
            terminal.warn(note)
        with runner_for(settings, terminal) as runner:
            results = run_as_set(runner, settings, manifest, estimator)
        terminal.end_line()
        facts: dict[str, Any] = {"started": started, "ended": now(), "cwd": str(Path.cwd())}
        files = runner.data_files
        if manifest is not None:
            files[Path("DataFrame")] = hashlib.sha256(manifest.to_csv().encode()).hexdigest()
            facts["cohort_is_dataframe"] = True
        return Study(results, _History(list(overrides), said, facts, runner.stage_seconds, files))


def _with_estimator(settings: Settings, overrides: Sequence[str], estimator: Any) -> Settings:
    """The `model` section then describes the estimator, for the run's config.yaml."""
    for override in overrides:
        key = override.lstrip("+").partition("=")[0]
        if key == "model" or key.startswith(("model.name", "model.estimator", "model.space")):
            raise InputError(f"{override} and estimator= both describe the model. Leave one out.")
    if isinstance(estimator, type) or not hasattr(estimator, "get_params"):
        raise InputError(
            f"estimator must be a scikit-learn classifier, such as SVC(), and is {estimator!r}."
        )
    if settings.model.members:
        raise InputError("A blend has its own members. Leave estimator= or the blend out.")
    name = type(estimator).__name__
    model = {"name": name, "title": f"{name} model", "estimator": described(estimator)}
    return with_overrides(
        settings, {"model": model | settings.model.model_dump(include={"params", "scale"})}
    )
