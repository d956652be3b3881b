"""tsfresh's default calculators and settings, in its order, and where each one's replacement is.

Importing tsfresh to ask would take far longer than predicting a patient does. The tests hold this
table to the installed tsfresh.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from importlib import import_module
from itertools import product
from typing import Any


class Calculator:
    """`grid` lists each parameter's values. Every combination is a setting, and gives a feature."""

    def __init__(self, name: str, module: str | None, **grid: Sequence[Any]) -> None:
        self.name, self.module, self.grid = name, module, grid
        every = (dict(zip(grid, values, strict=True)) for values in product(*grid.values()))
        self.settings = [setting for setting in every if _is_default(setting)]
        self.features = tuple(_feature_name(name, setting) for setting in self.settings)

    @cached_property
    def replacement(self) -> Callable[..., Any] | None:
        """Imported on first use, since only some of the modules need numba or SciPy."""
        if self.module is None:
            return None
        return getattr(import_module(f"{__package__}.{self.module}"), self.name)


def _is_default(setting: dict[str, Any]) -> bool:
    """Of the pairs of bounds, tsfresh takes only some."""
    if "min" in setting:
        return (setting["min"], setting["max"]) in RANGES
    return "ql" not in setting or setting["ql"] < setting["qh"]


def _feature_name(calculator: str, setting: dict[str, Any]) -> str:
    parts = (
        f'{key}_"{value}"' if isinstance(value, str) else f"{key}_{value}"
        for key, value in sorted(setting.items())
    )
    return "__".join([calculator, *parts])


RANGES = ((-1, 1), (-1e12, 0), (0, 1e12))
DECILES = (0.1, 0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9)
BINS = (2, 3, 5, 10, 100)
WIDTHS = (2, 5, 10, 20)
LINE = ("rvalue", "intercept", "slope", "stderr")

# Those without a module are always tsfresh's own: they are cheap, and models seldom select them.
CALCULATORS = (
    Calculator("variance_larger_than_standard_deviation", None),
    Calculator("has_duplicate_max", None),
    Calculator("has_duplicate_min", None),
    Calculator("has_duplicate", "repeats"),
    Calculator("sum_values", "summaries"),
    Calculator("abs_energy", "summaries"),
    Calculator("mean_abs_change", "differences"),
    Calculator("mean_change", "differences"),
    Calculator("mean_second_derivative_central", "differences"),
    Calculator("median", "summaries"),
    Calculator("mean", "summaries"),
    Calculator("length", None),
    Calculator("standard_deviation", "summaries"),
    Calculator("variation_coefficient", "summaries"),
    Calculator("variance", "summaries"),
    Calculator("skewness", "distribution"),
    Calculator("kurtosis", "distribution"),
    Calculator("root_mean_square", "summaries"),
    Calculator("absolute_sum_of_changes", "differences"),
    Calculator("longest_strike_below_mean", "patterns"),
    Calculator("longest_strike_above_mean", "patterns"),
    Calculator("count_above_mean", "summaries"),
    Calculator("count_below_mean", "summaries"),
    Calculator("last_location_of_maximum", "summaries"),
    Calculator("first_location_of_maximum", "summaries"),
    Calculator("last_location_of_minimum", "summaries"),
    Calculator("first_location_of_minimum", "summaries"),
    Calculator("percentage_of_reoccurring_values_to_all_values", "repeats"),
    Calculator("percentage_of_reoccurring_datapoints_to_all_datapoints", "repeats"),
    Calculator("sum_of_reoccurring_values", "repeats"),
    Calculator("sum_of_reoccurring_data_points", "repeats"),
    Calculator("ratio_value_number_to_time_series_length", "repeats"),
    Calculator("sample_entropy", "template_entropy"),
    Calculator("maximum", "summaries"),
    Calculator("absolute_maximum", "summaries"),
    Calculator("minimum", "summaries"),
    Calculator("benford_correlation", "distribution"),
    Calculator("time_reversal_asymmetry_statistic", "autoregression", lag=(1, 2, 3)),
    Calculator("c3", "autoregression", lag=(1, 2, 3)),
    Calculator("cid_ce", "differences", normalize=(True, False)),
    Calculator("symmetry_looking", "distribution", r=[k * 0.05 for k in range(20)]),
    Calculator("large_standard_deviation", "distribution", r=[k * 0.05 for k in range(1, 20)]),
    Calculator("quantile", "distribution", q=DECILES),
    Calculator("autocorrelation", "autoregression", lag=range(10)),
    Calculator(
        "agg_autocorrelation", "autoregression", f_agg=("mean", "median", "var"), maxlag=[40]
    ),
    Calculator("partial_autocorrelation", "autoregression", lag=range(10)),
    Calculator("number_cwt_peaks", "wavelet_peaks", n=(1, 5)),
    Calculator("number_peaks", "patterns", n=(1, 3, 5, 10, 50)),
    Calculator("binned_entropy", "distribution", max_bins=[10]),
    Calculator("index_mass_quantile", "distribution", q=DECILES),
    Calculator("cwt_coefficients", "wavelets", widths=[WIDTHS], coeff=range(15), w=WIDTHS),
    Calculator("spkt_welch_density", "fourier", coeff=(2, 5, 8)),
    Calculator("ar_coefficient", "regressions", coeff=range(11), k=[10]),
    Calculator(
        "change_quantiles",
        "differences",
        ql=(0.0, 0.2, 0.4, 0.6, 0.8),
        qh=(0.2, 0.4, 0.6, 0.8, 1.0),
        isabs=(False, True),
        f_agg=("mean", "var"),
    ),
    Calculator(
        "fft_coefficient", "fourier", attr=("real", "imag", "abs", "angle"), coeff=range(100)
    ),
    Calculator("fft_aggregated", "fourier", aggtype=("centroid", "variance", "skew", "kurtosis")),
    Calculator("value_count", None, value=(0, 1, -1)),
    Calculator("range_count", None, min=(-1, -1e12, 0), max=(1, 0, 1e12)),
    Calculator("approximate_entropy", "template_entropy", m=[2], r=(0.1, 0.3, 0.5, 0.7, 0.9)),
    Calculator("friedrich_coefficients", "drift", coeff=range(4), m=[3], r=[30]),
    Calculator("max_langevin_fixed_point", "drift", m=[3], r=[30]),
    Calculator("linear_trend", "trends", attr=("pvalue", *LINE)),
    Calculator(
        "agg_linear_trend",
        "trends",
        attr=LINE,
        chunk_len=(5, 10, 50),
        f_agg=("max", "min", "mean", "var"),
    ),
    Calculator(
        "augmented_dickey_fuller",
        "dickey_fuller",
        attr=("teststat", "pvalue", "usedlag"),
        autolag=["AIC"],
    ),
    Calculator("number_crossing_m", "differences", m=(0, -1, 1)),
    Calculator(
        "energy_ratio_by_chunks", "distribution", num_segments=[10], segment_focus=range(10)
    ),
    Calculator("ratio_beyond_r_sigma", "distribution", r=(0.5, 1, 1.5, 2, 2.5, 3, 5, 6, 7, 10)),
    Calculator("count_above", None, t=[0]),
    Calculator("count_below", None, t=[0]),
    Calculator("lempel_ziv_complexity", "patterns", bins=BINS),
    Calculator("fourier_entropy", "fourier", bins=BINS),
    Calculator("permutation_entropy", "repeats", tau=[1], dimension=range(3, 8)),
    Calculator("query_similarity_count", None, query=[None], threshold=[0.0]),
    Calculator("mean_n_absolute_max", "summaries", number_of_maxima=[7]),
)

_COSTLY = {"sample_entropy", "approximate_entropy"}
_MINIMAL = {"sum_values", "median", "mean", "length", "standard_deviation", "variance"}
_MINIMAL |= {"root_mean_square", "maximum", "absolute_maximum", "minimum"}
SETTINGS = {
    "comprehensive": CALCULATORS,
    "efficient": tuple(each for each in CALCULATORS if each.name not in _COSTLY),
    "minimal": tuple(each for each in CALCULATORS if each.name in _MINIMAL),
}
