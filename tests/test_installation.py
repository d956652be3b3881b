import pytest

from pipeline import installation
from pipeline.errors import SetupError
from pipeline.features.extraction import unpack_names
from pipeline.installation import LAYERS, Stamp, code_version, sources
from pipeline.locations import PACKAGE
from pipeline.runtime.cache import Cache


def test_every_source_and_table_of_words_has_a_stamp():
    files = {*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.toml")}
    assert {stamp.path for stamp in sources(LAYERS[-1])} == files


def test_a_change_of_code_reaches_its_own_layer_and_those_below(tmp_path, monkeypatch):
    layers = ("signals", "features", "learning")
    before = [code_version.__wrapped__(layer) for layer in layers]
    (tmp_path / "new.py").write_text("x = 1")
    more = [*installation._SOURCES["features"], Stamp.of(tmp_path / "new.py")]
    monkeypatch.setitem(installation._SOURCES, "features", more)
    after = [code_version.__wrapped__(layer) for layer in layers]
    assert [a == b for a, b in zip(before, after, strict=True)] == [True, False, False]


def test_an_edit_of_tiltcast_under_a_running_process_is_refused(tmp_path, monkeypatch):
    (source := tmp_path / "gaps.py").write_text("x = 1")
    code_version("features")  # as the process found it
    monkeypatch.setitem(installation._SOURCES, "signals", [Stamp.of(source)])
    source.touch()
    assert Cache(tmp_path).steps(unpack_names, [(b"",)])
    source.write_text("x = 22")
    with pytest.raises(SetupError, match=r"gaps\.py has changed since this Python imported"):
        Cache(tmp_path).steps(unpack_names, [(b"",)])
