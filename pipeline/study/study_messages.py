"""What is said of a study's features, its learning and its result."""

from collections.abc import Mapping, Sequence
from typing import Literal

from pipeline.messages import note, warning
from pipeline.phrases import all_of, counted, first_few

_BASELINES = {
    "age_and_sex": "a model of age and sex alone",
    "changes": "a small model of the changes on tilt",
    "forest": "an untuned forest on all the features",
}


# Whether the features come from before the outcome.


@warning
def ready_table() -> str:
    return (
        "The features came from a ready table, so tiltcast cannot tell when they were measured, or "
        "whether they were chosen by looking at these subjects."
    )


@warning
def retrospective() -> str:
    return (
        "These features were measured up to the moment of syncope or tilt-down. The result "
        "describes the collapse, and is not early prediction."
    )


@warning
def no_end_times() -> str:
    return (
        "The manifest lacks a syncope or tilt-down time for some or all cases, so nothing shows "
        "that they were still upright and conscious when the epochs ended."
    )


@warning
def early_collapses(subjects: Sequence[str], earliest_s: float) -> str:
    return (
        f"In {counted(len(subjects), 'subject')} ({first_few(subjects, 5)}), a collapse of the "
        "pressure begins before the last epoch ends. For them the model may see the faint, and not "
        "foretell it. task=summary shows each one. Leave them out by data.exclude, or end "
        f"the epochs within {earliest_s:.0f} s of the tilt."
    )


@warning
def label_from_epochs(column: str) -> str:
    return (
        f"The label ({column}) is read from the first minutes upright, as the features are. The "
        "model may only be repeating that criterion."
    )


@warning
def own_covariates(columns: Sequence[str]) -> str:
    return (
        f"The features include {', '.join(columns)} from the manifest. The result holds only if "
        "that is known before the test's outcome."
    )


@warning
def surprising_auc(limit: float) -> str:
    return (
        f"An AUC over {limit} comes from a leak more often than from physiology. Use task=check to "
        "see whether the device, the gaps or the timing give the label away."
    )


# Missing values. `shares` are by label.


@note
def imputed(shares: Mapping[str, float]) -> str:
    return _some_were_imputed(shares)


@warning
def imputed_unevenly(shares: Mapping[str, float]) -> str:
    return f"{_some_were_imputed(shares)} The model may have learned the gaps."


@warning
def feature_imputed_unevenly(feature: str, shares: Mapping[str, float]) -> str:
    return (
        f"The selected feature '{feature}' was missing, and was imputed, for {_by_label(shares)}. "
        "The model may have learned the gaps."
    )


def _some_were_imputed(shares: Mapping[str, float]) -> str:
    return (
        f"Some values of the selected features were missing, and were imputed: {_by_label(shares)}."
    )


def _by_label(shares: Mapping[str, float]) -> str:
    return ", ".join(f"{share:.1%} in '{label}'" for label, share in shares.items())


# The design and the result.


@note
def baseline_ahead(
    baseline: Literal["age_and_sex", "changes", "forest"],
    auc: float,
    low: float,
    high: float,
    p: float,
) -> str:
    return (
        f"A baseline did better on the same folds: {_BASELINES[baseline]} has an AUC of {auc:.2f} "
        f"({low:.2f} to {high:.2f}). Its lead is significant (p = {p:.2g})."
    )


@note
def centres_differ(auc: float) -> str:
    return (
        f"The centre alone predicts the label (AUC {auc:.2f}). That cannot raise the AUC here, "
        "since each fold is one centre, but the saved model may have learned it."
    )


@note
def large_groups(tests: int, groups: int) -> str:
    return (
        f"The {tests} tests are in only {groups} groups, and a group counts as one person. If the "
        "groups are hospitals or labs, head that column `centre`, and add cv.by=centre to test on "
        "each in turn."
    )


@note
def few_cases(target: float, cases: int, expected: float, promised: float) -> str:
    promised_percent = int(100 * promised)  # a lower bound is never rounded up
    return (
        f"A sensitivity of {target:g} cannot be promised from {cases} cases. The threshold is the "
        f"lowest of their scores, which is expected to find {expected:.0%} of new cases, and at "
        f"least {promised_percent}%."
    )


@note
def label_is_not_the_faint(missed: float, total: int) -> str:
    return (
        "The positive class is not the same as those who fainted, and the sensitivity is that of "
        f"the class. Ending the tests below the threshold would have missed {missed:g} of the "
        f"{counted(total, 'faint')}."
    )


# Selection and search.


@note
def boruta_fell_back(count: int, folds: int) -> str:
    return (
        f"Boruta confirmed no feature in {count} of {folds} folds, which fell back on the "
        "highest-ranking ones."
    )


@note
def saved_model_fell_back() -> str:
    return "Boruta confirmed no feature for the saved model either, which uses the fallback."


@note
def flat_folds(count: int, folds: int) -> str:
    return (
        f"In {count} of {folds} folds the model gave every subject the same probability. Its "
        "hyperparameters may be too strict for so few subjects."
    )


@note
def one_class_predicted(binary: bool) -> str:
    everyone = "At a probability of 0.5, every subject" if binary else "Every subject"
    nothing = "nothing at 0.5" if binary else "nothing"
    return (
        f"{everyone} was called the same class, as happens when a class is rare or a model can "
        "offer little more than the prevalence. Sensitivity, specificity and precision then say "
        f"{nothing}."
    )


@note
def weights_undone(threshold: float, sensitivity: float, specificity: float) -> str:
    target = max(sensitivity, 0.01)  # the key does not take 0
    return (
        "The class weights do not move the calls at 0.5, because the calibration turns the scores "
        f"back into true risks. They ask for a threshold of {threshold:.2f}, where the sensitivity "
        f"is {sensitivity:.2f} and the specificity {specificity:.2f}. For a saved model that "
        f"decides so, set decision.sensitivity={target:.2f} or, to keep the weighted scores as "
        "they are, decision.calibrate=false"
    )


@note
def failed_trials(count: int, trials: int) -> str:
    return f"{count} of {trials} search trials failed; trials.csv has the causes."


@note
def few_inner_folds(count: int, asked: int) -> str:
    return (
        f"The smallest class allowed the search only {count} inner folds, not search.folds={asked}."
    )


# Confounders.


@warning
def confounded(columns: Sequence[str], auc: float, adjusted: float, low: float, high: float) -> str:
    return (
        f"The result may be confounded: the label can be predicted from {all_of(columns)} alone. "
        f"Adjusting for that takes the AUC from {auc:.2f} to {adjusted:.2f} ({low:.2f} to "
        f"{high:.2f}), so the signals are not shown to tell anything more."
    )


@warning
def confounders_separate(columns: Sequence[str]) -> str:
    return (
        f"The result is confounded: the label follows almost wholly from {all_of(columns)}. With "
        "no similar subjects in the other class, nothing can show what the signals tell."
    )
