"""A small form of scripts/promises.py, held to the limits that docs/statistics.md gives."""

import runpy
from pathlib import Path

import pytest

pytestmark = pytest.mark.integration
SCRIPT = Path(__file__).parents[2] / "scripts" / "promises.py"
RARE, COVERED = {"false findings": (0, 0.04)}, {"coverage": (0.89, 1)}
USABLE = {
    "median slope": (0.7, 1.4),
    "slope over 5": (0, 0.1),
    "Brier over the prevalence's, on noise": (-1, 0.005),
    "bound held": (0.9, 1),
}
TRUE_RISKS = {
    "predicted over true risk": (0.9, 1.1),
    "median slope": (0.7, 1.4),
    "stop rule's sensitivity": (0.87, 0.95),
    "stop rule's false findings": (0, 0.04),
}
BEYOND_AGE = {
    "unadjusted AUC's false findings": (0.9, 1),
    "verdict's false findings": (0, 0.05),
    "added AUC's false findings": (0, 0.05),
    "verdict's power": (0.6, 1),
}
OF_A_VALIDATION = ("coverage", "Brier's coverage", "slope's coverage", "intercept's coverage")


@pytest.mark.parametrize(
    ("row", "cohorts", "limits"),
    [
        ("paired", 100, RARE | COVERED | {"power": (0.7, 1)}),
        ("one-label", 100, RARE | COVERED | {"power": (0.4, 1)}),
        ("three-classes", 100, RARE | COVERED | {"power": (0.9, 1)}),
        ("compare-repeated", 100, {"false findings": (0, 0.07)}),
        ("family-left-out", 100, RARE | {"power": (0.4, 1)}),
        ("winner-alike", 100, RARE | COVERED | {"bias on noise": (0, 0.05), "power": (0.5, 1)}),
        ("age-steep", 250, BEYOND_AGE),
        ("external", 250, {"coverage": (0.93, 0.98)}),
        ("saved-logistic", 100, USABLE),
        ("subgroup", 100, COVERED | {"bias": (-0.025, 0.025)}),
        ("landmarks", 100, RARE | COVERED | TRUE_RISKS),
        ("landmarks-external", 100, dict.fromkeys(OF_A_VALIDATION, (0.89, 1))),
        ("boruta-thrice", 100, {"noise confirmed": (0, 0.6)}),
    ],
)
def test_a_promise_holds(row, cohorts, limits, monkeypatch):
    monkeypatch.syspath_prepend(SCRIPT.parent)
    figures = runpy.run_path(str(SCRIPT))["measure"](row, cohorts)
    for name, (low, high) in limits.items():
        assert low <= figures[name] <= high, figures
