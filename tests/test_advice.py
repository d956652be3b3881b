import json
import shlex
import shutil
import subprocess
import sys
from pathlib import PureWindowsPath

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf

from pipeline.advice import override
from pipeline.cli.arguments import as_hydra_needs

TEXTS = ["VVS", "no syncope", "+", "a,b", "1.50", "007", "true", "null", "Größe (cm)", "l'âge"]
TEXTS += ['say "so"', "$HOME", "${data.path}", "`id`", "wow!", "C:\\data\\", "a\\'b", "*", "~/x"]
TEXTS += [
    "%PATH%",
    "%PATH:a= b%",
    "SpO2 (%)",
    "R&D|a>b^c",
    "“so”",
    "’",
    r"\\server\c$",
    "a\nb",
    "@a",
]
TEXTS += [r"\u{41}", "#1;", "$(exit)"]
VALUES = [*TEXTS, TEXTS, {"tilt": "Tilt start"}, 2, 0.5, True, None]
SHELLS = {
    "sh": ("typed.sh", ["sh"]),
    "pwsh": ("typed.ps1", ["pwsh", "-NoProfile", "-File"]),
    "powershell": ("typed.ps1", ["powershell", "-ExecutionPolicy", "Bypass", "-File"]),
    "cmd": ("typed.cmd", ["cmd", "/c"]),
}


def understood(argument):
    parsed = OverridesParser.create().parse_override(*as_hydra_needs([argument])).value()
    return OmegaConf.to_object(OmegaConf.create({"key": parsed}))["key"]


@pytest.mark.parametrize("shell", [name for name in SHELLS if shutil.which(name)])
def test_an_override_survives_the_shell_and_hydra(shell, tmp_path):
    (tmp_path / "echo.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    line = f'"{sys.executable}" echo.py ' + " ".join(override("key", value) for value in VALUES)
    script, command = SHELLS[shell]
    if shell == "cmd":  # a batch file would lose a lone %, which a typed line keeps
        command = line
    else:
        windows = script.endswith("ps1")
        (tmp_path / script).write_text("& " * windows + line, "utf-8-sig" if windows else "utf-8")
        command = [*command, script]
    printed = subprocess.check_output(command, cwd=tmp_path, shell=shell == "cmd")
    assert [understood(argument) for argument in json.loads(printed)] == VALUES


@given(st.text("\\u{41}$%!`\"'“ \na,", max_size=10))
def test_any_text_comes_back_and_leaves_a_shell_nothing_to_act_on(text):
    advice = override("key", text)
    inside = advice.removeprefix('"').removesuffix('"')
    assert not {*'$`!"“\n'} & {*inside}
    assert shlex.split(advice) == [inside]  # so shells with and without \ as an escape agree
    assert str(understood(inside)) == text  # the settings take a whole number as text too


def test_plain_values_need_no_quotes():
    assert override("data.positive", "VVS") == "data.positive=VVS"
    assert override("from_run", PureWindowsPath(r"outputs\a")) == "from_run=outputs/a"
