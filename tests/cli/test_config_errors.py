import shlex

import pytest
from omegaconf import OmegaConf
from omegaconf.errors import InterpolationKeyError

from pipeline.cli.arguments import _read, as_hydra_needs
from pipeline.cli.config_errors import explain_error


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("data.path=a${x}/m.csv", "a${x}/m.csv"),
        ("data.path='a ${x}'", "a ${x}"),
        ("tags=[${x},b]", ["${x}", "b"]),
        ("data.fields={tilt:'${x}'}", {"tilt": "${x}"}),
        ("data.path=José/${x}.csv", "José/${x}.csv"),
    ],
)
def test_the_advice_for_a_name_that_looks_like_a_setting_keeps_the_values_shape(typed, meant):
    message = explain_error(InterpolationKeyError("Interpolation key 'x' not found"), [typed])
    (advice,) = as_hydra_needs(shlex.split(message.rpartition(" give ")[2]))
    config = OmegaConf.create({"key": _read(advice.partition("=")[2])})
    assert OmegaConf.to_container(config, resolve=True) == {"key": meant}
