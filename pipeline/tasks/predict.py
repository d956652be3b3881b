"""task=predict: a saved model on new recordings. With labels, an external validation."""

from pipeline.analyses.prediction import NewPredictions, as_in_training, predict_cohort
from pipeline.reports.prediction_page import print_predictions, save_predictions
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings, as_yaml
from pipeline.study.saved_model import read_saved_model


def main(runner: Runner, settings: Settings, outputs: Outputs) -> float | None:
    found = apply_saved_model(runner, settings, outputs)
    save_predictions(found, outputs, settings.report.shap_features)
    print_predictions(found, runner.terminal, outputs)
    return found.external.scores.auc.mean if found.external else None


def apply_saved_model(runner: Runner, settings: Settings, outputs: Outputs) -> NewPredictions:
    assert settings.from_run is not None
    model = read_saved_model(settings.from_run, settings.trust)
    outputs.mark_simulated(model.training.simulated)
    settings = as_in_training(runner, settings, model.training)
    outputs.write_config(as_yaml(settings))
    return predict_cohort(runner, settings, model)
