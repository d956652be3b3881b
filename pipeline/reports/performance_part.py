"""The tables and figures of performance.html, which a study and an external validation share."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from pipeline.reports import performance_figures, wording
from pipeline.reports.reliance import Part
from pipeline.reports.style import wrapped
from pipeline.study.scores import Centres, Scores

LISTED_RISKS = (0.05, 0.1, 0.2, 0.3, 0.5)


def performance_part(scores: Scores, classes: Sequence[str]) -> Part:
    found, early = scores.predictions, scores.early_stop
    figures = {
        "roc": partial(performance_figures.roc_figure, found, _roc_labels(scores)),
        "calibration": partial(performance_figures.calibration_figure, found),
    }
    tables = {
        "metrics": wording.metrics_table({k: scores.metrics[k] for k in ("auc", "brier")}),
        "all_metrics": wording.all_metrics_table(scores),
        "decision": wording.metrics_table(early.metrics, " at the threshold"),
    }
    if not found.cross_validated:
        tables = {name: wording.without_folds(table) for name, table in tables.items()}
    context = tables | {
        "scores": scores,
        "positive_class": classes[-1],
        "counts": wording.counts_table(scores),
        "calibration": wording.calibration_table(scores),
        "per_class": wording.per_class_table(scores.per_class),
        "subgroups": wording.subgroups_table(scores.subgroups),
        "confounding": scores.confounding and wording.confounding_table(scores.confounding),
    }
    if scores.centres:
        rows, names = _centre_rows(scores, scores.centres)
        figures["centres"] = partial(performance_figures.intervals_figure, rows, names)
        cells = {"Centre (subjects)": names, "AUC (95% interval)": wording.auc_cells(rows)}
        context["centres"] = pd.DataFrame(cells)
    if early.net_benefit is not None:
        curve = early.net_benefit.set_index("threshold")
        best_plain = curve[["stop_all", "stop_none"]].max(axis=1)
        context["better_at"] = list(curve.index[curve["early_stop"] > best_plain + 1e-9])
        context["net_benefit"] = _net_benefit_table(curve.loc[list(LISTED_RISKS)])
        figures["net_benefit"] = partial(performance_figures.net_benefit_figure, curve)
    return Part(context, figures)


def _roc_labels(scores: Scores) -> list[str]:
    """Returns the legend's entry for each curve."""
    if scores.predictions.binary:
        return [f"AUC {wording.estimate_cell(scores.auc)}"]
    return [
        f"{wrapped(name, 30, 2)}\nAUC {wording.estimate_cell(metrics['auc'])}"
        for name, metrics in scores.per_class.items()
    ]


def _centre_rows(scores: Scores, centres: Centres) -> tuple[pd.DataFrame, list[str]]:
    table = centres.table
    names = [
        f"{row.centre} ({row.n_subjects}{', too few of a class' * pd.isna(row.auc)})"
        for row in table.itertuples()
    ]
    sums = {"Within centres": centres.within, "All subjects": scores.auc}
    rows = {name: (e.mean, e.low, e.high) for name, e in sums.items() if e}
    together = pd.DataFrame(rows.values(), columns=["auc", "low", "high"])
    return pd.concat([table, together], ignore_index=True), [*names, *rows]


def _net_benefit_table(listed: pd.DataFrame) -> pd.DataFrame:
    def cells(name: str) -> list[str]:
        if f"{name}_low" not in listed:
            return [f"{value:z.3f}" for value in listed[name]]
        rows = listed[[name, f"{name}_low", f"{name}_high"]].to_numpy()
        return ["{:z.3f} ({:z.3f} to {:z.3f})".format(*row) for row in rows]

    return pd.DataFrame(
        {"Risk worth going on for": listed.index.map("{:.0%}".format)}
        | {words: cells(name) for name, words in wording.POLICIES.items()}
    )
