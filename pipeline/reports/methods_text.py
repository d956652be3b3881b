"""A paper's methods paragraph, from what a study really did."""

from collections.abc import Iterator, Mapping
from typing import Any

from pipeline import __version__
from pipeline.learning.models.shipped import shipped_model
from pipeline.phrases import all_of, counted
from pipeline.recordings.channels.catalogue import OPTIONAL, channel, is_amplitude
from pipeline.reports.wording import cohort_size
from pipeline.signals.windows import ORIGINS
from pipeline.study.choice_messages import Condition
from pipeline.study.results import Results

CLEANING = {"raw": "", "smooth": ", and smoothed", "outliers": ", and outliers were replaced"}
SEARCHES = {"mipego": "Bayesian optimisation (MIP-EGO)", "random": "random search"}


def methods_paragraph(results: Results) -> str:
    stages = (_subjects, _signals, _features, _validation, _selection, _model, _statistics)
    return " ".join(sentence for stage in stages for sentence in stage(results))


def _subjects(results: Results) -> Iterator[str]:
    inclusion, data = results.dataset.inclusion, results.settings.data
    size = cohort_size(len(inclusion.subjects), inclusion.groups, results.simulated)
    labels = [
        f"{(inclusion.labels == k).sum():,} '{name}'" for k, name in enumerate(results.classes)
    ]
    yield f"We analysed {size} ({all_of(labels)}) with tiltcast {__version__}."
    if data.where:
        conditions = [f"{name} was {_condition_words(kept)}" for name, kept in data.where.items()]
        yield f"The analysis was restricted to those whose {all_of(conditions)}."
    if data.subjects_from:
        yield "It used only subjects whom an earlier analysis had included."
    if excluded := len(inclusion.exclusions):
        total = excluded + len(inclusion.subjects)
        yield f"We had excluded {excluded:,} of the {total:,} that were listed."


def _condition_words(condition: Condition) -> str:
    """Returns `north or south`, or `at least 18`."""
    if not isinstance(condition, Mapping):
        return " or ".join(condition)
    sides = {"min": "at least", "max": "at most"}
    return " and ".join(f"{sides[side]} {condition[side]:g}" for side in sides if side in condition)


def _signals(results: Results) -> Iterator[str]:
    inclusion, signals = results.dataset.inclusion, results.settings.signals
    if inclusion.recipe is None:
        return
    rows = {name: channel(name, OPTIONAL) for name in inclusion.units}
    channels = all_of([row.meaning if row else name for name, row in rows.items()])
    spans = [
        f"from {window.start:+g} to {window.end:+g} s relative to the {ORIGINS[window.origin]}"
        for window in inclusion.recipe.planned_windows() or ()
    ]
    epochs = all_of(spans) if spans else "from epochs that end at the syncope or the tilt-down"
    yield f"We took {channels} {epochs}."
    if not all(map(is_amplitude, rows)):
        yield (
            f"Beat-to-beat values were resampled to 1 Hz by {signals.interpolation} interpolation"
            f"{CLEANING[signals.cleaning]}."
        )
    if any(map(is_amplitude, rows)):
        notch = f", with a notch filter at {signals.mains_hz:g} Hz" if signals.mains_hz else ""
        yield f"EEG was resampled to 200 Hz{notch}."


def _features(results: Results) -> Iterator[str]:
    settings, features = results.settings, results.dataset.features
    covariates = [name for name in dict.fromkeys(settings.data.covariates) if name in features]
    count = features.shape[1] - len(covariates)
    name = settings.features["name"]
    source = {
        "table": "from a table that was made beforehand",
        "tsfresh": "from tsfresh",
        "custom": f"from the function {settings.features.get('function')}",
    }.get(name, f"from tiltcast's set '{name}'")
    if (recipe := results.dataset.inclusion.recipe) and recipe.plan.layout == "difference":
        source += ", as the upright epoch's value less the supine one's"
    plural = "" if count == 1 else "s"
    further = f", together with {all_of(covariates)}" if covariates else ""
    yield f"The candidate predictors were {count:,} feature{plural} {source}{further}."


def _validation(results: Results) -> Iterator[str]:
    cv, groups = results.settings.cv, results.dataset.inclusion.groups
    design = f"stratified {cv.folds}-fold cross-validation"
    if cv.by is not None:
        design = (
            f"cross-validation with one fold for each of the {results.n_folds} values of {cv.by}"
        )
    if cv.repeats > 1:
        design += f", repeated {cv.repeats} times"
    if groups is not None:
        design += ", with all of a person's rows in one fold"
    yield f"Performance was estimated by {design} (seed {results.settings.seed})."
    yield "Median imputation and all further fitting used the training folds alone."


def _selection(results: Results) -> Iterator[str]:
    settings, selection = results.settings, results.settings.selection
    where = ""
    if members := settings.model.members:
        selecting = [name for name in _blended(results) if members[name].get("selects")]
        if not selecting:
            return
        where = f" for the {all_of([_title(members[name]) for name in selecting])}"
    if selection.name == "boruta":
        runs = f", the union of {selection.runs} runs" if selection.runs > 1 else ""
        yield (
            f"Features were selected{where} by Boruta ({selection.n_estimators:,} trees, up to "
            f"{selection.max_iter} iterations, percentile {selection.perc}{runs})."
        )
        if fallbacks := int(results.folds["fallback"].sum()):
            yield (
                f"In {fallbacks} of {len(results.folds)} folds it confirmed none, and up to "
                f"{selection.fallback} of the highest-ranking ones were used."
            )
    elif selection.name == "sequential":
        yield f"Up to {selection.max_features} features were selected{where} by sequential search."
    elif selection.name == "fixed":
        yield "The features had been selected in an earlier study of other subjects."


def _blended(results: Results) -> list[str]:
    """Returns the members of the blend that had features."""
    members = results.members
    return list(members.loc[members["n_features"] > 0, "member"].unique())


def _title(member: Mapping[str, Any]) -> str:
    """A blend's member has a model by name, or written out."""
    model = shipped_model(member["model"]) if isinstance(member["model"], str) else member["model"]
    return str(model.get("title") or model.get("name") or "model")


def _model(results: Results) -> Iterator[str]:
    settings, tuning = results.settings, _tuning(results)
    if members := settings.model.members:
        titles = all_of([_title(members[name]) for name in _blended(results)])
        yield f"The classifier was a blend of these models{tuning}: {titles}."
        yield "Each was weighted by its AUC on held-out training subjects."
    else:
        fixed = [f"{name} = {value}" for name, value in (settings.model.params or {}).items()]
        title = settings.model.title or settings.model.name
        title += f" (with {all_of(fixed)} fixed)" if fixed else ""
        yield f"The classifier was the {title}{tuning}."
    if settings.model.name == "ebden" and not settings.model.params:
        yield "The weight of its two markers was fitted in each training fold."
    if settings.decision.calibrate:
        yield "Probabilities were calibrated on held-out training subjects."
    if len(results.classes) == 2:
        target = f"{100 * settings.decision.sensitivity:g}%"
        yield f"A threshold was set in each training fold, for a sensitivity of {target}."


def _tuning(results: Results) -> str:
    settings = results.settings
    if settings.search.name == "none" or results.trials["trial"].nunique() < 2:
        return ", without tuning"
    trials = counted(results.trials["trial"].nunique(), "trial")
    folds = " to ".join(dict.fromkeys(map(str, results.folds["inner_folds"].agg(["min", "max"]))))
    metric = "the AUC" if settings.search.metric == "roc_auc" else settings.search.metric
    pruning = ", with poor trials ended early" if settings.search.prune else ""
    return (
        f", tuned for {metric} by {SEARCHES[settings.search.name]} with up to {trials} and "
        f"{folds} inner folds{pruning}"
    )


def _statistics(results: Results) -> Iterator[str]:
    scores = results.scores
    averaged = "folds" if scores.predictions.binary else "folds and classes, each against the rest"
    yield (
        f"The AUC is the mean over the {averaged}. Its 95% interval is Newcombe's, with the "
        "variance doubled to allow for cross-validation."
    )
    if scores.shuffled_aucs:
        shuffles = counted(len(scores.shuffled_aucs), "permutation")
        yield f"The whole procedure was repeated on {shuffles} of the labels."
    if scores.centres and scores.centres.within:
        yield "The AUC was also computed within centres."
    if confounding := scores.confounding:
        names = all_of(confounding.columns)
        if confounding.adjusted_auc:
            yield f"We adjusted the AUC for {names} by regression and overlap weights."
        yield (
            f"What the model adds to a logistic regression on {names} was tested by DeLong's "
            "paired test, also with the variance doubled."
        )
