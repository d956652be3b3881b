"""tiltcast: machine learning for head-up tilt tests. Only the names in `__all__` are public."""

from importlib import import_module
from typing import Any

from pipeline import installation as _installation  # noqa: F401  (it must come before the rest)

__version__ = "0.3.0"

# Imported on first use, so that `--help` and config errors do not wait for the numeric libraries.
_HOMES = {
    "BorutaSelector": "pipeline.learning.selection.boruta",
    "InputError": "pipeline.errors",
    "ModelSearch": "pipeline.learning.search.model_search",
    "SeriesClassifier": "pipeline.api.arrays",
    "Study": "pipeline.api.study",
    "TsfreshFeatures": "pipeline.api.arrays",
    "load_epochs": "pipeline.api.epoch_arrays",
    "load_model": "pipeline.api.model",
    "run_study": "pipeline.api.study",
    "SequentialSelector": "pipeline.learning.selection.sequential",
    "detect_b_points": "pipeline.signals.beats.b_points",
    "detect_pulse_peaks": "pipeline.signals.beats.pulses",
    "detect_r_peaks": "pipeline.signals.beats.r_peaks",
    "read_recording": "pipeline.recordings.reading",
    "tsfresh_features": "pipeline.features.tsfresh.engine",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
