"""How good a set of alarms is, with 95% intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from pipeline.learning.statistics.confidence import wilson_interval
from pipeline.monitoring.tracks import EARLY_S, LEAD_S, Case
from pipeline.signals.live.stream import ASYSTOLE, HIGH_RISK, Rule, State

Metrics = dict[str, dict[str, float | None]]

RESAMPLES = 1000


@dataclass(frozen=True, eq=False)
class Outcome:
    """One test under one rule."""

    case: Case
    risk: np.ndarray
    threshold: float

    def alarms(self, scale: float = 1.0) -> np.ndarray:
        return self.case.track.alarms(self.risk, scale * self.threshold)

    def first_alarm(self) -> float:
        return float(min(self.alarms(), default=np.nan))

    def reason(self) -> str | None:
        """Of the first alarm, in the live monitor's words."""
        states = self.case.track.states[self.case.track.times == self.first_alarm()]
        return None if not len(states) else ASYSTOLE if states[0] == State.ALARM else HIGH_RISK

    def warning(self) -> float:
        return self.case.track.end - self.first_alarm()

    def verdict(self) -> str:
        warning = self.warning()
        if self.case.fainted is None:
            return "no alarm" if np.isnan(warning) else "alarm"
        if not self.case.fainted:
            return "quiet" if np.isnan(warning) else "false alarm"
        if np.isnan(warning):
            return "missed"
        return "too late" if warning < LEAD_S else "very early" if warning > EARLY_S else "warned"


def apply(rule: Rule, cases: Sequence[Case]) -> list[Outcome]:
    return [Outcome(case, case.track.risk(rule), rule.threshold) for case in cases]


def score(outcomes: Sequence[Outcome], seed: int) -> Metrics:
    """Each metric's value, with its spread over resampled people and its interval.

    A test may appear once for each repeat of a cross-validation, and still counts as one test.
    """
    table = _table(outcomes, 1.0)
    repeats = len(outcomes) / len({outcome.case.subject for outcome in outcomes})
    _, person = np.unique([outcome.case.group for outcome in outcomes], return_inverse=True)
    people = person.max() + 1
    draws = np.random.default_rng(seed).multinomial(people, np.full(people, 1 / people), RESAMPLES)
    resampled = pd.DataFrame([_values(table, draw[person]) for draw in draws])
    ratios = _ratios(table, np.ones(len(outcomes)) / repeats)

    metrics: Metrics = {}
    for name, value in _values(table, np.ones(len(outcomes), dtype=int)).items():
        low, high = resampled[name].quantile([0.025, 0.975])
        if name in ratios and ratios[name][1] > 0:
            # Resampling sees no uncertainty in 0 of 20, and the closed forms none from grouping.
            closed_form = _poisson if name == "false_alarms_per_hour" else _wilson
            floor, ceiling = closed_form(*ratios[name])
            low, high = np.fmin(low, floor), np.fmax(high, ceiling)
        figures = {"mean": value, "std": resampled[name].std(), "low": low, "high": high}
        metrics[name] = {key: float(x) if np.isfinite(x) else None for key, x in figures.items()}
    return metrics


def trade_off(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """The metrics with every threshold multiplied by `scale`, from alarming always to never."""
    peaks = np.array([np.nanmax(o.risk, initial=0) / o.threshold for o in outcomes])
    scales = np.quantile(peaks, np.linspace(0, 1, 101), method="nearest")
    scales = np.unique([*scales, 1.0, 1.01 * peaks.max()])
    ones = np.ones(len(outcomes), dtype=int)
    return pd.DataFrame(
        [{"scale": scale, **_values(_table(outcomes, scale), ones)} for scale in scales if scale]
    )


def _table(outcomes: Sequence[Outcome], scale: float) -> dict[str, np.ndarray]:
    alarms = [outcome.alarms(scale) for outcome in outcomes]
    tracks = [outcome.case.track for outcome in outcomes]
    first = np.array([times[0] if len(times) else np.nan for times in alarms])
    return {
        "fainted": np.array([bool(outcome.case.fainted) for outcome in outcomes]),
        "warning": np.array([track.end for track in tracks]) - first,
        "alarms": np.array([len(times) for times in alarms]),
        "hours": np.array([track.seconds_watched() for track in tracks]) / 3600,
    }


def _ratios(table: dict[str, np.ndarray], counts: np.ndarray) -> dict[str, tuple[float, float]]:
    """The numerator and denominator of each metric that has them."""
    fainted, control = table["fainted"], ~table["fainted"]
    hit = fainted & (table["warning"] >= LEAD_S)
    false = control & (table["alarms"] > 0)
    parts = {
        "sensitivity": (hit, fainted),
        "timely_sensitivity": (hit & (table["warning"] <= EARLY_S), fainted),
        "specificity": (control & ~false, control),
        "ppv": (hit, hit | false),
        "false_alarms_per_hour": (table["alarms"] * control, table["hours"] * control),
    }
    return {name: (counts @ above, counts @ below) for name, (above, below) in parts.items()}


def _values(table: dict[str, np.ndarray], counts: np.ndarray) -> dict[str, float]:
    values = {name: a / b if b else np.nan for name, (a, b) in _ratios(table, counts).items()}
    hit = table["fainted"] & (table["warning"] >= LEAD_S)
    warnings = np.repeat(table["warning"][hit], counts[hit])
    values["median_warning_s"] = float(np.median(warnings)) if len(warnings) else np.nan
    values["mean_warning_s"] = float(warnings.mean()) if len(warnings) else np.nan
    return values


def _wilson(count: float, total: float) -> tuple[float, float]:
    return wilson_interval(min(count / total, 1.0), total)  # summed weights can round past 1


def _poisson(count: float, hours: float) -> tuple[float, float]:
    low = gammaincinv(count, 0.025) if count else 0.0
    return low / hours, gammaincinv(count + 1, 0.975) / hours
