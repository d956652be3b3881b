"""The pages of van der Geest's preliminary comparisons: table, holdout and interpolation."""

import numpy as np
import pandas as pd

from pipeline.analyses.feature_holdout import CHOOSING_FOLDS, PARTS
from pipeline.analyses.series_warnings import SeriesMessages
from pipeline.phrases import all_of, counted
from pipeline.reports.page import Page, cell_text
from pipeline.reports.performance_figures import intervals_figure
from pipeline.reports.series_page import BEST_OF_MANY, Section, series_page
from pipeline.reports.wording import auc_cells, with_interval
from pipeline.settings.sections import TableSettings
from pipeline.signals.gaps import SPLINE_DEGREE

PAIRED_WITH_REFERENCE = (
    "Each row is a cross-validated study. Its difference from '{}' is tested on the same folds by "
    "a corrected resampled t-test, and the p-values are adjusted by Holm's method."
)
NO_PROOF_OF_EQUALITY = (
    "No significant difference does not show that a change is harmless, or a signal useless: other "
    "channels may stand in for it. cv.repeats=5 gives the test more power."
)


def table_page(table: pd.DataFrame, grid: TableSettings, messages: SeriesMessages) -> Page:
    names = table["row"] + "; " + table["column"] if len(grid.columns) > 1 else table["row"]
    by_cell = table.assign(text=auc_cells(table)).pivot(
        index="row", columns="column", values="text"
    )
    shown = by_cell.loc[list(grid.rows), list(grid.columns)].reset_index(names="")
    details = pd.DataFrame(
        {
            "Study": names,
            "Subjects": table["n_subjects"],
            "Features selected": table["n_features"],
            "Note": table["note"],
        }
    )
    scored = table.dropna(subset="auc")
    best = table.loc[[scored["auc"].idxmax()]]
    verdict = (
        f"{(scored['low'] > 0.5).sum()} of {len(scored)} variations beat chance; the highest AUC "
        f"is {auc_cells(best)[0]}, for: {names[best.index[0]]}."
    )
    text = (
        "Each cell is a cross-validated study. To test a difference between two of them, run them "
        "as a sweep and use task=compare."
    )
    notes = [BEST_OF_MANY]
    if grid.reference is not None:
        shown, verdict = _beside_reference(table, names), _differences(table, names, grid.reference)
        text, notes = PAIRED_WITH_REFERENCE.format(grid.reference), [NO_PROOF_OF_EQUALITY]
        unscored = table[table["auc"].isna()]
        notes += [f"{names[row.Index]} was not run. {row.note}" for row in unscored.itertuples()]
    captions = {"intervals": "The same results side by side."}
    sections = [
        Section("AUC with its 95% interval", text, shown, captions),
        Section("Subjects and features", "Exclusions can differ between the cells.", details),
    ]
    figures = {"intervals": intervals_figure(scored, list(names[scored.index]))}
    return series_page(grid.title, verdict, sections, figures, messages, notes)


def _beside_reference(table: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    differences = table[["difference", "difference_low", "difference_high"]].to_numpy()
    return pd.DataFrame(
        {
            "Study": names,
            "AUC": auc_cells(table, "not run"),
            "Difference": [with_interval(*figures) for figures in differences],
            "Adjusted p": table["p_adjusted"].round(3).map(cell_text),
        }
    )


def _differences(table: pd.DataFrame, names: pd.Series, reference: str) -> str:
    tested = table.dropna(subset="p")
    if tested.empty:
        return f"No study could be tested against '{reference}' on the same folds."
    findings = [
        f"'{names[row.Index]}' ({row.difference:+.2f})"
        for row in tested[tested["p_adjusted"] < 0.05].itertuples()
    ]
    opening = f"Of {counted(len(tested), 'variation')} tested against '{reference}'"
    if findings:
        return f"{opening}, the AUC differs significantly for {all_of(findings)}."
    lowest = tested["difference"].idxmin()
    return (
        f"{opening}, none differs significantly. The lowest AUC is for '{names[lowest]}' "
        f"({tested['difference'][lowest]:+z.2f})."
    )


def holdout_page(table: pd.DataFrame, messages: SeriesMessages) -> Page:
    shown = pd.DataFrame(np.reshape(auc_cells(table), (-1, len(PARTS))), columns=PARTS)
    shown.insert(0, "Split", table["row"].to_numpy()[:: len(PARTS)])
    judged = table[table["column"] == PARTS[1]].dropna(subset="auc")
    verdict = (
        f"On subjects who had no part in choosing them, the best fold's features beat chance in "
        f"{(judged['low'] > 0.5).sum()} of {len(judged)} splits."
    )
    text = (
        f"One part of the cohort is cross-validated in {CHOOSING_FOLDS} folds. The features of its "
        "best and its worst fold are then fixed, and cross-validated on the rest."
    )
    failed = table[table["auc"].isna()].drop_duplicates("row")
    notes = [f"Split {row.row} could not be run. {row.note}" for row in failed.itertuples()]
    sections = [Section("AUC with its 95% interval", text, shown)]
    return series_page("Features judged on other subjects", verdict, sections, {}, messages, notes)


def interpolation_page(table: pd.DataFrame, subjects: int) -> Page:
    channels = list(table["channel"].unique())
    cells = [f"{row.mean:+.2f} ({row.std:.2f})" for row in table.itertuples()]
    shown = pd.DataFrame(np.reshape(cells, (len(channels), -1)), columns=list(SPLINE_DEGREE))
    shown.insert(0, "Channel", channels)
    scored = table.dropna()
    wins = scored.loc[scored.groupby("channel")["std"].idxmin(), "method"].value_counts()
    verdict = (
        f"{wins.index[0].capitalize()} interpolation had the smallest spread of errors in "
        f"{wins.iloc[0]} of {len(channels)} channels, over {subjects} subjects."
    )
    text = (
        "In every epoch, 5 consecutive seconds of measured values were hidden and filled in again, "
        "30 times. The error is in percent of the true value."
    )
    sections = [Section("Mean error (SD), in percent", text, shown)]
    return series_page("Filling gaps", verdict, sections, {})
