import errno
import os
import shlex
from pathlib import Path

import pytest

from pipeline.errors import SetupError
from pipeline.runtime.cache import Cache
from pipeline.runtime.entries import MISSING
from pipeline.runtime.runner import Runner
from pipeline.runtime.terminal import Terminal

FEATURES = ("task=features", "features=physiology", "simulate.subjects=2", "simulate.eeg=false")


def state(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def size(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def test_the_entries_used_longest_ago_make_room(tmp_path):
    cache = Cache(tmp_path, max_gb=350e-6)
    entries = [step.entry for step in cache.steps(bytes, [(100_000 + n,) for n in range(5)])]
    for age, entry in enumerate(entries):
        entry.fetch(lambda: bytes(100_000))
        for path in entry.path.parent.glob(f"{entry.path.stem}.*"):
            os.utime(path, (age, age))
    (tmp_path / "bytes" / "mine.bin").write_bytes(bytes(500_000))
    entries[0].load()
    assert cache.prune() == 2
    assert [entry.load() is not MISSING for entry in entries] == [True, False, False, True, True]
    assert (tmp_path / "bytes" / "mine.bin").exists()


def test_files_in_use_outlast_the_pruning_of_their_entry(tmp_path):
    def fill(folder):
        folder.mkdir(parents=True)
        (folder / "data").write_bytes(bytes(100_000))

    Runner(Cache(tmp_path / "cache"), tmp_path / "a", Terminal()).cached_folder(str, (), fill)
    runner = Runner(Cache(tmp_path / "cache"), tmp_path / "b", Terminal())
    folder = runner.cached_folder(str, (), pytest.fail)
    assert Cache(tmp_path / "cache", max_gb=1e-5).prune() == 1
    assert not list(tmp_path.glob("cache/*/*"))
    assert (folder / "data").stat().st_size == 100_000


def test_a_cache_that_is_off_read_only_or_small(tiltcast, tmp_path):
    cache = tmp_path / "cache"
    study = (*FEATURES, f"cache_dir={cache}")
    off = tiltcast(*study, "cache.enabled=false")
    assert not cache.exists()
    tiltcast(*study)
    before = state(cache)
    read = tiltcast(*study, "cache.read_only=true", "epoch=1min", "cache.max_gb=1e-9")
    assert "Simulating" not in read.out
    assert "Extracting features: 0/2" in read.out
    assert state(cache) == before
    limit = size(cache) * 0.9
    small = tiltcast(*study, f"cache.max_gb={limit / 1e9}")
    assert "2 of 2 found in the cache" in small.out
    assert "used longest ago" in small.err
    assert 0 < size(cache) <= limit
    tables = [(run.folder / "features.parquet").read_bytes() for run in (off, small)]
    assert tables[0] == tables[1]


def full(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_a_full_disk_under_the_cache(tiltcast, tmp_path, monkeypatch):
    (step,) = Cache(tmp_path).steps(str, [(1,)])
    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(SetupError, match="disk is full") as caught:
        step()
    tiltcast(*FEATURES, shlex.split(str(caught.value))[-1])


def test_a_full_disk_under_the_run(tiltcast, monkeypatch):
    monkeypatch.setattr("pipeline.tasks.simulate.main", full)
    run = tiltcast("task=simulate", ok=False)
    assert f"The disk is full: there is no space left for the run in {run.folder}" in run.err
