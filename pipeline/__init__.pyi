# For type checkers and editors, which cannot follow the late imports of __init__.py.
from pipeline.api.arrays import SeriesClassifier, TsfreshFeatures
from pipeline.api.epoch_arrays import load_epochs
from pipeline.api.model import load_model
from pipeline.api.study import Study, run_study
from pipeline.errors import InputError
from pipeline.features.tsfresh.engine import tsfresh_features
from pipeline.learning.search.model_search import ModelSearch
from pipeline.learning.selection.boruta import BorutaSelector
from pipeline.learning.selection.sequential import SequentialSelector
from pipeline.recordings.reading import read_recording
from pipeline.signals.beats.b_points import detect_b_points
from pipeline.signals.beats.pulses import detect_pulse_peaks
from pipeline.signals.beats.r_peaks import detect_r_peaks

__version__: str
__all__ = [
    "BorutaSelector",
    "InputError",
    "ModelSearch",
    "SequentialSelector",
    "SeriesClassifier",
    "Study",
    "TsfreshFeatures",
    "detect_b_points",
    "detect_pulse_peaks",
    "detect_r_peaks",
    "load_epochs",
    "load_model",
    "read_recording",
    "run_study",
    "tsfresh_features",
]
