import os
import shlex
from pathlib import Path

import pytest
import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given
from hypothesis import strategies as st

from pipeline.cli.arguments import PATHS, as_hydra_needs
from pipeline.cli.composition import compose_settings
from pipeline.errors import InputError
from tests.cohorts import write_cohort

TYPED = ["José/a.csv", "R&D", r"C:\Users\ANNASM~1\a.csv", r"\\server\share\a.csv", "D:\\", "王"]
TYPED += [
    "my study (2)/a.csv",
    "a(2)",
    "'t Hooft/a.csv",
    "O'Neil",
    "2024.10",
    "1_000",
    "TRUE",
    "a=b",
]
TYPED += [r"C:\data\(old)\a.csv", "[old]/a.csv", "#1;!^", "{subject}*"]


def read(override):
    """The values of a sweep, or the one value."""
    parsed = OverridesParser.create().parse_override(*as_hydra_needs([override]))
    if parsed.is_sweep_override():
        return [read(f"key={each}")[0] for each in parsed.sweep_string_iterator()]
    return [parsed.value()]


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    return tmp_path


@pytest.mark.parametrize("key", PATHS)
def test_a_path_arrives_as_typed(key):
    assert [read(f"{key}={path}")[0] for path in TYPED] == TYPED


@given(st.text("aé1.e_&~'\"()[]{}=:# /$", min_size=1, max_size=8))
def test_any_name_arrives_as_typed(name):
    assert read(f"data.path=x{name}x") == [f"x{name}x"]


def test_paths_can_be_swept_and_listed():
    assert read(f"data.path={','.join(TYPED[:4])},my (2),O'Neil") == [
        *TYPED[:4],
        "my (2)",
        "O'Neil",
    ]
    assert read("from_run='a,b', José") == ["a,b", "José"]
    assert read("patient.files=[José.csv, 'a,b',R&D]") == [["José.csv", "a,b", "R&D"]]
    assert read("monitor.replay=[é,a],[b]") == [["é", "a"], ["b"]]


def test_a_comma_in_a_name_that_exists_starts_no_sweep(tmp_path):
    (folder := tmp_path / "Smith, J., et al").mkdir()
    assert read(f"cache_dir={folder / 'new'}") == [str(folder / "new")]
    assert read(f"data.path={folder}/a,{folder}/b") == [f"{folder}/a", f"{folder}/b"]
    assert read("hydra.run.dir=a,b") == ["a,b"]


@pytest.mark.parametrize(
    "override",
    [
        "data.path='my study (2)/a.csv'",
        "data.path=null",
        "data.path=a.csv,b.csv",
        "data.path=choice(a,b)",
        "from_run=7",
        "hydra.run.dir=outputs/${oc.env:NAME,a}/${now:%H}",
        "cache_dir=${oc.env:NAME,a}",
        r"data.path=\\\\server\\share",
        "data.positive=1",
        "tags={site:delft}",
        "patient.files=[]",
        "~data.path",
        *[r"data.path=my\ study\,\ \(2\)/a.csv"] * (os.name != "nt"),
    ],
)
def test_what_was_written_for_hydra_is_left_alone(override):
    assert as_hydra_needs([override]) == [override]


def test_a_labs_own_words_need_no_quotes():
    typed = "data.sheet=Übersicht", "data.positive=[évanoui,2B]", "data.label=Faint (y/n)"
    data = compose_settings(typed).data
    assert (data.sheet, data.positive, data.label) == (
        "Übersicht",
        ("évanoui", "2B"),
        "Faint (y/n)",
    )


@pytest.mark.parametrize("name", ["2024.10", "2024_01", "1e3", "007", "12:30.50", "Visit 1.10"])
def test_a_name_of_digits_keeps_them_all(name):
    typed = f"data.sheet={name}", f"data.negative=[a,{name}]", f"data.fields={{tilt:{name}}}"
    settings = compose_settings([*typed, f"tags={{v:{name}}}"])
    assert (settings.data.sheet, settings.data.negative) == (name, ("a", name))
    assert (settings.data.fields, settings.tags) == ({"tilt": name}, (f"v={name}",))


@pytest.mark.parametrize("text", ["syncope, vraie", "Synkope, früh", "l'été, $x", "R&D,1.10"])
def test_a_comma_in_a_label_gets_a_remedy_that_works(tiltcast, text):
    with pytest.raises(InputError) as refusal:
        compose_settings([f"data.positive={text}"])
    advice = str(refusal.value).rpartition(" give ")[2]
    assert compose_settings(shlex.split(advice)).data.positive == text
    assert advice in tiltcast(f"data.positive={text}", ok=False).err


def test_a_tilde_is_home_and_interpolations_stay(home):
    settings = compose_settings(["cache_dir=~/é/${seed}"])
    assert settings.cache_dir == home / "é" / "0"
    assert compose_settings(["cache_dir=~no such user"]).cache_dir.name == "~no such user"
    for typed in ("~/é", "'~/é'", "~/é\\", "~/e"):
        assert Path(*read(f"hydra.run.dir={typed}")).parent == home


def test_the_remedies_of_several_messages_can_be_pasted_together():
    pasted = ["data.fields={ntg:'To GTN'}", "seed=1", "data.fields={age:A,sex:S}"]
    fields = compose_settings([*pasted, "data.fields={age:B}"]).data.fields
    assert fields == {"ntg": "To GTN", "age": "B", "sex": "S"}


@pytest.mark.integration
@pytest.mark.parametrize("how", ["hydra/launcher=basic", "hydra/launcher=parallel"])
def test_a_sweep_over_typed_paths(tiltcast, home, how):
    cohorts = [str(write_cohort(home / name)) for name in ("José (2)", "R&D, 王")]
    swept = f"data.path={','.join(cohorts)}"
    tiltcast("-m", how, "task=features", "features=changes", swept, "hydra.sweep.dir=~/Müller's")
    configs = [home / "Müller's" / job / "config.yaml" for job in "01"]
    assert [yaml.safe_load(each.read_text("utf-8"))["data"]["path"] for each in configs] == cohorts
