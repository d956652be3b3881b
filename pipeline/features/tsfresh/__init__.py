"""tsfresh's features, by stock tsfresh or by faster replacements under tsfresh's names.

A replacement takes a `Batch` of series and its calculator's grid of settings from `calculators.py`.
It returns a row a series, which flattens to one value a setting. To leave degenerate series to
tsfresh it returns `Partial`, or None for all of them.

Where a result can hinge on the last bit (a threshold, a bin edge, a sum that cancels), the
operations and their order are tsfresh's. Rearranging such arithmetic changes features. Sums run
along a row's contiguous samples, so that a series gets the same bits in any batch.

On a beat series, most of tsfresh's time is repeated work and the overhead of small library calls.
So the replacements share one sort, mean, Fourier transform and Welch spectrum. These also use a
cheaper method:

- approximate and sample entropy count on a grid of ranks, and compare no pairs of templates;
- augmented_dickey_fuller takes one triangular factor in place of an SVD for each lag;
- ar_coefficient solves the regression without building a statsmodels model;
- cwt_coefficients transforms only the start, and the autocorrelations take only the lags in use;
- number_cwt_peaks, number_peaks, lempel_ziv_complexity and the longest strikes are compiled;
- permutation_entropy tallies numbered orderings, and benford_correlation looks its digits up;
- change_quantiles, the trends and Friedrich's fit treat all their settings in one pass.

A replacement with other arithmetic estimates how much it magnifies rounding errors, and leaves the
series to tsfresh beyond a factor of 1e8.
"""
