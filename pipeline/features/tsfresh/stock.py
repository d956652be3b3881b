"""Runs tsfresh's own calculators. tsfresh is imported only here, when one is first needed."""

from pathlib import Path
from typing import Any

import numpy as np

from pipeline.errors import InputError
from pipeline.features.tsfresh.calculators import Calculator

# Stock approximate entropy holds two float64 arrays of n x n x 3 at once.
BYTES_PER_SQUARED_SAMPLE = 48
# These fit a cubic. Where its sixth powers leave the range of floats, LAPACK never returns.
CUBIC_FITS = ("friedrich_coefficients", "max_langevin_fixed_point")
CUBIC_FIT_RANGE = (1e-45, 1e45)


def stock_values(calculator: Calculator, rows: np.ndarray) -> list[list[float]]:
    """A row for each series in `rows`, with a value for each of the calculator's settings."""
    from tsfresh.feature_extraction import feature_calculators

    function = getattr(feature_calculators, calculator.name)
    return [_values(function, calculator.settings, x) for x in rows]


def _values(function: Any, settings: list[dict[str, Any]], x: np.ndarray) -> list[float]:
    smallest, largest = CUBIC_FIT_RANGE
    if function.__name__ in CUBIC_FITS and not smallest < np.abs(x[:-1]).max(initial=0) < largest:
        return [np.nan] * len(settings)
    if function.fctype == "combiner":
        return [value for _, value in function(x, settings)]
    return [_value(function, setting, x) for setting in settings]


def _value(function: Any, setting: dict[str, Any], x: np.ndarray) -> float:
    try:
        return function(x, **setting)
    except ValueError:
        # NumPy cannot cut a range of a few bits into bins, which would stop a whole study.
        if function.__name__ in ("binned_entropy", "fourier_entropy"):
            return np.nan
        raise


def check_entropy_fits_in_memory(size: int) -> None:
    needed = BYTES_PER_SQUARED_SAMPLE * size**2
    # The margin leaves room for the rest of the run, and for a worker doing the same.
    if needed > 100e6 and needed > (usable := _available_bytes() / 2):
        raise InputError(
            f"engine=reference cannot take a series of {size:,} samples: stock tsfresh would need "
            f"about {needed / 1e9:.1f} GB of memory, and {usable / 1e9:.1f} GB can be spared. Use "
            "engine=fast, a shorter epoch, or data.channels without EEG."
        )


def _available_bytes() -> int:
    """The machine's free memory, or the limit of this container or batch job if that is less."""
    import psutil

    limits = [psutil.virtual_memory().available]
    membership = Path("/proc/self/cgroup")
    for line in membership.read_text().splitlines() if membership.exists() else []:
        group = Path(line.split(":", 2)[2].lstrip("/"))
        for folder in (group, *group.parents):
            for file in (
                Path("/sys/fs/cgroup", folder, "memory.max"),
                Path("/sys/fs/cgroup/memory", folder, "memory.limit_in_bytes"),
            ):
                if file.exists() and (limit := file.read_text().strip()).isdigit():
                    limits.append(int(limit))
    return min(limits)
