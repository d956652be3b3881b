"""What a saved model may import."""

import io
import json
import re
import sys
import zipfile

import pytest
from sklearn.feature_extraction.text import HashingVectorizer, TfidfVectorizer
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from pipeline.errors import InputError
from pipeline.learning.models.trust import pack_estimator, require_trust, unpack_estimator
from tests.cohorts import noisy_table

MARK = "from pathlib import Path\nPath(__file__).with_name('marker').touch()\n"
SOURCES = {
    "my_package/__init__.py": "from my_package.inner import swings\n",
    "my_package/__main__.py": MARK + "def main(): ...\n",
    "my_package/inner.py": "def swings(): ...\n",
    "my_stranger.py": MARK,
    "my_helpers.py": """
from pathlib import Path

def mark():
    Path(__file__).with_name("marker").touch()

def unwrapped(function):
    return lambda: function()

def __getattr__(name):
    if name == "lazy":
        import my_stranger
    raise AttributeError(name)
""",
    "my_features.py": """
import functools
import numba
import my_helpers
from my_helpers import mark

def plain(): ...

class Measure:
    def __call__(self): ...

@functools.cache
def decorated(): ...

@numba.njit
def compiled(): ...

@my_helpers.unwrapped
def disguised(): ...

instance = Measure()
partial = functools.partial(plain)
borrowed_partial = functools.partial(mark)
""",
}


@pytest.fixture
def marker(tmp_path, monkeypatch):
    """A user's modules, and the file that appears if the untrusted among them run."""
    (tmp_path / "my_package").mkdir()
    for name, source in SOURCES.items():
        (tmp_path / name).write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    before = set(sys.modules)
    yield tmp_path / "marker"
    for name in set(sys.modules) - before:
        if name.startswith("my_"):
            del sys.modules[name]


def calling(name):
    """A skops file that calls `name` as it is loaded."""
    module, _, attribute = name.rpartition(".")
    schema = json.loads(zipfile.ZipFile(io.BytesIO(pack_estimator(()))).read("schema.json"))
    call = {"__loader__": "ConstructorFromReduceNode", "__module__": module, "__class__": attribute}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(
            "schema.json", json.dumps(schema | call | {"content": schema, "__id__": 1})
        )
    return packed.getvalue()


def remedy(refusal):
    return re.search(r'"trust=\[(.*?)\]"', str(refusal.value))[1].split(",")


@pytest.mark.parametrize("separator", ".:")
@pytest.mark.parametrize(
    ("name", "trust"),
    [
        ("my_features.plain", ["my_features"]),
        ("my_features.decorated", ["my_features"]),
        ("my_features.compiled", ["my_features"]),
        ("my_features.instance", ["my_features"]),
        ("my_features.partial", ["my_features"]),
        ("my_features.mark", ["my_features", "my_helpers"]),
        ("my_features.mark", ["my_features.mark"]),
        ("my_package.swings", ["my_package"]),
        ("my_package.inner.swings", ["my_package"]),
        ("my_package.inner.swings", ["my_package.inner"]),
    ],
)
def test_a_function_is_imported_once_its_home_is_trusted(marker, name, trust, separator):
    module, _, function = name.rpartition(".")
    with pytest.raises(InputError, match="outside tiltcast"):
        require_trust([module + separator + function], ["my_"])
    assert module not in sys.modules
    require_trust([module + separator + function], trust)
    assert module in sys.modules


@pytest.mark.parametrize(
    "name",
    [
        "my_features.mark",
        "my_features:mark",
        "my_features.my_helpers.mark",
        "my_features:my_helpers.mark",
        "my_features.borrowed_partial",
        "my_features.disguised",
        "my_features.plain.__globals__.clear",
    ],
)
def test_what_a_module_only_imports_is_refused_with_a_remedy_that_works(marker, name):
    with pytest.raises(InputError, match="not what it imports") as refusal:
        require_trust([name], ["my_features"])
    require_trust([name], remedy(refusal))


@pytest.mark.parametrize("name", ["my_features.my_helpers.lazy.x", "my_package.__main__.main"])
def test_checking_runs_nothing_untrusted(marker, name):
    with pytest.raises(InputError, match="outside tiltcast"):
        require_trust([name], ["my_features", "my_package"])
    assert not list(marker.parent.rglob("marker"))


def test_a_skops_file_cannot_call_what_a_trusted_module_only_imports(marker):
    packed = calling("my_features.mark")
    with pytest.raises(InputError, match="not what it imports") as refusal:
        unpack_estimator(packed, ["my_features"])
    assert not marker.exists()
    unpack_estimator(packed, remedy(refusal))
    assert marker.exists()


@pytest.mark.parametrize(
    "name",
    [
        "xgboost.tracker.RabitTracker",
        "xgboost.collective.CommunicatorContext",
        "xgboost.core.DMatrix",
        "xgboost.callback.TrainingCheckPoint",
        "sklearn.datasets._base.RemoteFileMetadata",
        "sklearn.utils._testing.TempMemmap",
    ],
)
def test_a_dependencys_helpers_are_not_trusted(name):
    # As a type, so that nothing would be made even if it were admitted.
    module, _, attribute = name.rpartition(".")
    with pytest.raises(InputError, match=f"outside tiltcast: {name}"):
        unpack_estimator(pack_estimator(type(attribute, (), {"__module__": module})), [])


def test_the_boosters_constructor_which_reads_files_is_not_called():
    with pytest.raises(ValueError, match="can read files"):
        unpack_estimator(calling("xgboost.core.Booster"), [])


@pytest.mark.parametrize("vectorizer", [TfidfVectorizer, HashingVectorizer])
def test_a_vectorizer_that_reads_files_is_refused(vectorizer):
    with pytest.raises(ValueError, match="reads files"):
        unpack_estimator(pack_estimator(make_pipeline(vectorizer(input="filename"))), [])


def test_a_pipelines_disk_cache_is_turned_off(tmp_path):
    pipeline = make_pipeline(StandardScaler(), GaussianNB(), memory=str(tmp_path / "cache"))
    unpack_estimator(pack_estimator(pipeline), []).fit(*noisy_table())
    assert not (tmp_path / "cache").exists()


def test_a_lambda_is_not_called_damage():
    with pytest.raises(InputError, match="Define that function with def"):
        unpack_estimator(pack_estimator(FunctionTransformer(lambda x: x)), [])
