"""A study's baselines, and the members of its blend, in words."""

from typing import Any

import pandas as pd

from pipeline.reports.wording import with_interval
from pipeline.settings.settings import Settings
from pipeline.study.results import Results

# Each baseline's name, and why a cohort may lack it.
BASELINES = {
    "age_and_sex": ("Age and sex", "the manifest has neither"),
    "changes": (
        "Changes on tilt",
        "it needs an epoch on each side of the tilt, and a pressure, heart rate or EEG",
    ),
    "forest": ("Untuned forest", ""),
}


def beyond_this_procedure(settings: Settings) -> str:
    """What follows a verdict of chance."""
    limit = "That is a finding about this procedure, and does not show that there is no signal"
    if settings.model.members:
        return f"{limit}: more subjects, or other channels, may show one."
    if settings.features["name"] == "table":
        return f"{limit}: model=blend, the model of experiment=best, tries several kinds at once."
    return f"{limit}: experiment=best tries several kinds of features and models at once."


def baselines_table(results: Results) -> pd.DataFrame:
    auc = results.scores.auc
    width = results.dataset.features.shape[1]
    rows = [("This study", f"{width:,}", with_interval(auc.mean, auc.low, auc.high))]
    for row in results.baselines.itertuples():
        name, lack = BASELINES[row.baseline]
        figure = with_interval(row.auc, row.low, row.high, f"not run: {lack}")
        rows.append((name, f"{row.n_features:,}", figure))
    return pd.DataFrame(rows, columns=["Model", "Features", "AUC (95% interval)"])


def members_table(results: Results) -> pd.DataFrame | None:
    if results.members.empty:
        return None
    return pd.DataFrame(
        {
            "Member": member,
            "Features": f"{folds['n_features'].mean():,.0f}",
            "Weight": f"{folds['weight'].mean():.0%}",
            "Range over the folds": f"{folds['weight'].min():.0%} to {folds['weight'].max():.0%}",
        }
        for member, folds in results.members.groupby("member", sort=False)
    )


def baselines_json(results: Results) -> dict[str, Any]:
    content = {"baselines": results.baselines.set_index("baseline").to_dict("index")}
    if len(results.members):
        content["members"] = (
            results.members.groupby("member", sort=False)["weight"].mean().to_dict()
        )
    return content
