"""The settings of reading, epochs and features, as the recipe that the first stages take."""

from pipeline.errors import InputError
from pipeline.features.landmark_rows import LandmarkRecipe
from pipeline.features.ready_table import ReadyTable
from pipeline.features.recipe import Recipe
from pipeline.features.sets.registry import build_feature_set
from pipeline.options import build
from pipeline.settings.settings import Settings
from pipeline.signals.epochs import Preparation
from pipeline.signals.windows import EpochPlan, Window
from pipeline.study.loading import read_options


def make_recipe(settings: Settings) -> Recipe:
    if settings.features["name"] == "recent":
        raise InputError("features=recent is only for task=risk. Here, give features=changes")
    return _recipe(settings)


def make_landmark_recipe(settings: Settings) -> LandmarkRecipe:
    if settings.features["name"] == "table":
        raise InputError(
            "task=risk computes its features from the recordings. Leave features=table out."
        )
    return LandmarkRecipe(**vars(_recipe(settings)), every_s=settings.risk.every_s)


def _recipe(settings: Settings) -> Recipe:
    features, plan = (
        build_feature_set(settings.features, settings.engine),
        settings.epoch.model_dump(),
    )
    if windows := plan.pop("windows"):
        if settings.features["name"] in ("ebden", "felix"):
            raise InputError(
                f"features={settings.features['name']} has its own epochs. Leave epoch.windows out."
            )
        named = (Window(name, w["start"], w["end"], w["from"]) for name, w in windows.items())
        plan |= {"named": tuple(named), "layout": "separate"}
    return Recipe(
        features=features,
        reading=read_options(settings.data),
        plan=EpochPlan(**plan),
        preparation=Preparation(
            **settings.signals.model_dump(), max_gap_s=settings.exclusion.max_gap_s
        ),
        min_upright_s=settings.exclusion.min_upright_s,
    )


def feature_source(settings: Settings) -> Recipe | ReadyTable:
    if settings.features["name"] == "table":
        options = {key: value for key, value in settings.features.items() if value is not None}
        for key in ("columns", "baselines"):
            if isinstance(options.get(key), str):  # one name needs no list
                options[key] = [options[key]]
        return build(ReadyTable, options, "features")
    return make_recipe(settings)
