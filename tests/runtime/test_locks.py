import errno
import os

import pytest

from pipeline.errors import InputError
from pipeline.runtime.run_folder import RunFolder, read_record
from pipeline.settings.task_list import OUTPUTS
from tests.cohorts import write_cohort

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(params=[errno.ENOLCK, errno.EOPNOTSUPP])
def no_locks(request, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", refuse)


def test_a_run_and_its_cache_need_no_locks(no_locks, tiltcast, tmp_path):
    cohort = f"data.path={write_cohort(tmp_path / 'data')}"
    keys = "task=features", "features=changes", cohort, f"cache_dir={tmp_path / 'cache'}"
    assert read_record(tiltcast(*keys).folder)["status"] == "finished"
    assert "found in the cache" in tiltcast(*keys).out


def test_without_locks_a_running_jobs_folder_is_not_cleared(no_locks, tmp_path):
    with RunFolder(tmp_path, [], OUTPUTS):
        (tmp_path / "shap.csv").write_text("so far")
        with pytest.raises(InputError, match="has not ended"):
            RunFolder(tmp_path, [], OUTPUTS).__enter__()
        assert (tmp_path / "shap.csv").exists()
