import os
import re
import subprocess
import sys
import tempfile

import numba
import pytest

from pipeline import compiled
from pipeline.locations import PACKAGE

with_user_ids = pytest.mark.skipif(os.name == "nt", reason="Windows has no user ids")


@pytest.fixture
def read_only(tmp_path, monkeypatch):
    """An install and a home under which not even root can make a folder."""
    (tmp_path / "file").touch()
    monkeypatch.setattr(compiled, "PACKAGE", tmp_path / "file")
    monkeypatch.setattr(compiled, "kernel_folder", compiled.kernel_folder.__wrapped__)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)


def double(x):
    return 2 * x


@with_user_ids
def test_a_read_only_install_caches_in_a_private_folder(read_only, tmp_path):
    before = numba.config.CACHE_DIR
    assert compiled.njit(cache=True)(double)(2) == 4
    assert list(tmp_path.glob(f"tiltcast-{os.getuid()}/kernels-*/*/*/*double*.nbc"))
    assert before == numba.config.CACHE_DIR


@with_user_ids
def test_a_folder_that_others_can_write_to_is_not_used(read_only, tmp_path):
    shared = tmp_path / f"tiltcast-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)
    assert compiled.njit(cache=True)(double)(2) == 4
    assert not list(shared.iterdir())


@with_user_ids
def test_unlike_processors_share_no_folder(read_only, monkeypatch):
    ours = compiled.kernel_folder()
    monkeypatch.setattr(compiled.binding, "get_host_cpu_name", lambda: "another")
    assert compiled.kernel_folder() not in (ours, None)


def test_a_deep_install_caches_elsewhere_on_windows(read_only, tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "PACKAGE", tmp_path / ("OneDrive - University Hospital" * 2))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(compiled, "LONGEST_PATH", 1023)
    assert "OneDrive" in compiled.kernel_folder()
    monkeypatch.setattr(compiled, "LONGEST_PATH", len(str(tmp_path)) + 40 + compiled.NUMBA_ADDS)
    assert compiled.kernel_folder().startswith(str(tmp_path / "home"))


def test_numba_adds_no_more_to_a_path_than_is_allowed_for(read_only, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "numba"))
    written, replace = [], os.replace
    monkeypatch.setattr(os, "replace", lambda old, new: (written.append(old), replace(old, new)))
    compiled.njit(cache=True)(double)(2)
    besides_names = max(map(len, written)) - len(
        compiled.kernel_folder() + "teststest_compileddouble"
    )
    kernels = [
        source.parent.name + source.stem + name
        for source in PACKAGE.rglob("*.py")
        for name in re.findall(r"^@(?:njit|kernel).*\ndef (\w+)", source.read_text("utf-8"), re.M)
    ]
    assert besides_names + max(map(len, kernels)) + 3 <= compiled.NUMBA_ADDS  # 3 further digits


def test_a_kernel_is_compiled_again_when_a_helper_in_another_file_changes(tmp_path):
    header = "from pipeline.compiled import helper, kernel\n"
    (tmp_path / "outer.py").write_text(
        f"{header}from inner import part\n@kernel\ndef whole(): return part()\nprint(whole())"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for answer in ("1", "22"):
        (tmp_path / "inner.py").write_text(f"{header}@helper\ndef part(): return {answer}")
        command = [sys.executable, tmp_path / "outer.py"]
        assert subprocess.check_output(command, env=environment, text=True).strip() == answer


def test_a_cached_kernel_allocates_without_the_compiler_which_can_still_be_used(tmp_path):
    (tmp_path / "script.py").write_text(
        "import sys, numba, numpy\n"
        "from pipeline.compiled import kernel\n"
        "@kernel\n"
        "def count(n): return numpy.arange(n)\n"
        "print(count(3), 'numba.np.linalg' in sys.modules, numba.njit(lambda: count(4).sum())())"
    )
    command = [sys.executable, tmp_path / "script.py"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    outputs = [subprocess.check_output(command, env=environment, text=True) for _ in range(2)]
    assert [output.strip() for output in outputs] == ["[0 1 2] True 6", "[0 1 2] False 6"]
