import subprocess

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf

from pipeline.advice import override
from pipeline.cli.composition import compose_settings

TEXTS = ["VVS", "no syncope", "+", "a,b", "1.50", "007", "true", "null", "Größe (cm)", "l'âge"]
TEXTS += ['say "so"', "$HOME", "${data.path}", "`id`", "wow!", "C:\\data\\", "a\\'b", "*", "~/x"]


@pytest.mark.parametrize("value", [*TEXTS, TEXTS, {"tilt": "Tilt start"}, 2, 0.5, True, None])
def test_an_override_survives_the_shell_and_hydra(value):
    command = f"printf %s {override('key', value)}"
    argument = subprocess.run(["sh", "-c", command], capture_output=True, text=True).stdout
    parsed = OverridesParser.create().parse_override(argument).value()
    assert OmegaConf.to_object(OmegaConf.create({"key": parsed})) == {"key": value}


def test_plain_values_need_no_quotes():
    assert override("data.positive", "VVS") == "data.positive=VVS"


def test_the_remedies_of_several_messages_can_be_pasted_together():
    pasted = ["data.fields={ntg:'To GTN'}", "seed=1", "data.fields={age:A,sex:S}"]
    fields = compose_settings([*pasted, "data.fields={age:B}"]).data.fields
    assert fields == {"ntg": "To GTN", "age": "B", "sex": "S"}
