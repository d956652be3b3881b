"""The settings of selection, model and search, as the plans that the learning stages take."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import Field

from pipeline.errors import InputError
from pipeline.learning.blend import BlendPlan, BlendSelectionPlan, Pool
from pipeline.learning.models.families import Family, families_of
from pipeline.learning.models.shipped import shipped_model
from pipeline.learning.procedure import Procedure
from pipeline.learning.search.scorers import check_metric
from pipeline.learning.single_model import ModelPlan, SelectionPlan
from pipeline.options import build
from pipeline.settings.settings import Settings


@dataclass(frozen=True)
class Member:
    """The keys of one of `model.members`."""

    model: str | dict[str, Any]
    params: dict[str, Any] | None = None
    only: tuple[str, ...] = ("*",)
    without: tuple[str, ...] = ()
    selects: bool = False
    prior: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 1.0


def make_procedure(settings: Settings, estimator: Any = None) -> Procedure:
    """`estimator` is the object that the `model` section describes, where a user gave one."""
    model, decision = settings.model, settings.decision
    check_metric("search.metric", settings.search.metric)
    selection = SelectionPlan(**settings.selection.model_dump(), engine=settings.engine)
    if not model.members:
        families = families_of(model.model_dump(), estimator)
        return Procedure(selection, _model_plan(settings, families, model.params, "model.params"))
    if model.params or model.space or model.estimator or model.candidates:
        raise InputError(
            "A blend's members have their own models and hyperparameters. Set those under "
            f"model.members, as in model.members.{next(iter(model.members))}.params."
        )
    pools, plans, priors = {}, {}, {}
    for name, written in model.members.items():
        member = build(Member, written, f"model.members.{name}")
        own = selection if member.selects else replace(selection, name="none")
        pools[name] = Pool(member.only, member.without, own)
        priors[name] = member.prior
        file = shipped_model(member.model) if isinstance(member.model, str) else member.model
        families = families_of({"name": name} | file)
        plan = _model_plan(settings, families, member.params, f"model.members.{name}.params")
        plans[name] = replace(plan, scale=plan.scale and file.get("scale", True))
    blend = BlendPlan(model.name, plans, priors, decision.calibrate, decision.sensitivity)
    return Procedure(BlendSelectionPlan(pools), blend)


def _model_plan(
    settings: Settings, families: tuple[Family, ...], params: dict[str, Any] | None, key: str
) -> ModelPlan:
    plan = ModelPlan(
        families=families,
        params=params,
        scale=settings.model.scale,
        method=settings.search.name,
        trials=settings.search.trials,
        folds=settings.search.folds,
        engine=settings.engine,
        calibrate=settings.decision.calibrate,
        sensitivity=settings.decision.sensitivity,
        metric=settings.search.metric,
        prune=settings.search.prune,
    )
    try:
        plan.search(seed=0).check_settings()
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return plan
