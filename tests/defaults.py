"""The stages' slices of the default settings, which stand in conf/ and nowhere else."""

from dataclasses import replace
from functools import cache

from pipeline.cli.composition import compose_settings
from pipeline.simulation.cohort_files import Simulation
from pipeline.study.configured_procedure import make_procedure
from pipeline.study.configured_recipe import make_recipe


@cache
def settings(*overrides):
    return compose_settings(overrides)


def procedure(*overrides):
    return make_procedure(settings(*overrides))


def recipe(features, **changes):
    return replace(make_recipe(settings()), features=features, **changes)


def epoch_plan(**changes):
    return replace(make_recipe(settings()).plan, **changes)


def preparation(**changes):
    return replace(make_recipe(settings()).preparation, **changes)


def simulation(**changes):
    return Simulation(**settings().simulate | changes)
