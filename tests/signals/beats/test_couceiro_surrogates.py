import numpy as np

from pipeline.signals.beats.couceiro_surrogates import limited, pair_with_r_peaks, trailing_mean


def test_the_mean_looks_back_ten_seconds_and_skips_bad_beats():
    means = trailing_mean(np.array([0, 4, 8, 12, 30.0]), np.array([1, np.nan, 3, 5, 7]))
    np.testing.assert_array_equal(means, [1, np.nan, 2, 4, 7])


def test_a_pulse_that_arrives_after_the_next_r_peak_keeps_its_own():
    r_times = 0.4 * np.arange(5)
    assert pair_with_r_peaks(r_times + 0.45, r_times).tolist() == [0, 1, 2, 3, 4]


def test_a_pulse_without_an_r_peak_has_no_sender():
    arrivals = np.array([0.1, 1.4, 2.4, np.nan, 4.4])
    assert pair_with_r_peaks(arrivals, np.array([1.0, 3, 4])).tolist() == [-1, 0, -1, -1, 2]


def test_implausible_values_are_blanked_and_not_clipped():
    np.testing.assert_array_equal(limited("PEP", np.array([5, 90, 400.0])), [np.nan, 90, np.nan])
