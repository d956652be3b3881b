"""The settings of reading, epochs and features, as the recipe that the first stages take."""

from pipeline.features.ready_table import ReadyTable
from pipeline.features.recipe import Recipe
from pipeline.features.sets.registry import build_feature_set
from pipeline.options import build
from pipeline.settings.settings import Settings
from pipeline.signals.epochs import Preparation
from pipeline.signals.windows import EpochPlan
from pipeline.study.loading import read_options


def make_recipe(settings: Settings) -> Recipe:
    return Recipe(
        features=build_feature_set(settings.features, settings.engine),
        reading=read_options(settings.data),
        plan=EpochPlan(**settings.epoch.model_dump()),
        preparation=Preparation(
            **settings.signals.model_dump(), max_gap_s=settings.exclusion.max_gap_s
        ),
        min_upright_s=settings.exclusion.min_upright_s,
    )


def feature_source(settings: Settings) -> Recipe | ReadyTable:
    if settings.features["name"] == "table":
        options = {key: value for key, value in settings.features.items() if value is not None}
        return build(ReadyTable, options, "features")
    return make_recipe(settings)
