import pytest

from pipeline.errors import InputError
from pipeline.runtime.run_folder import RunFolder, read_record
from pipeline.settings.task_list import OUTPUTS

SIMULATE = ("task=simulate", "simulate.subjects=2", "simulate.eeg=false")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def test_a_finished_run_is_never_overwritten(tiltcast):
    folder = tiltcast(*SIMULATE).folder
    before = contents(folder)
    assert "already holds" in tiltcast(*SIMULATE, "seed=1", f"hydra.run.dir={folder}", ok=False).err
    assert contents(folder) == before


@pytest.mark.parametrize("name", ["predictions.csv", "cohort.csv", "run.json"])
def test_a_users_own_file_is_never_overwritten(tiltcast, tmp_path, name):
    (tmp_path / name).write_text("mine")
    for _ in range(2):  # nor once the first refusal has left its record
        assert name in tiltcast(*SIMULATE, f"hydra.run.dir={tmp_path}", ok=False).err
    assert (tmp_path / name).read_text() == "mine"


def test_a_failed_runs_folder_is_cleared_and_used_again(tmp_path):
    with pytest.raises(ZeroDivisionError), RunFolder(tmp_path, [], OUTPUTS):
        (tmp_path / "shap.csv").write_text("partial")
        (tmp_path / "job.log").write_text("kept")
        raise ZeroDivisionError
    assert read_record(tmp_path)["status"] == "failed"
    (tmp_path / "subjects.csv").write_text("added since")
    with pytest.raises(InputError, match=r"subjects\.csv"):
        RunFolder(tmp_path, [], OUTPUTS).__enter__()
    (tmp_path / "subjects.csv").unlink()
    with RunFolder(tmp_path, [], OUTPUTS):
        assert sorted(path.name for path in contents(tmp_path)) == [
            "job.log",
            "run.json",
            "run.log",
        ]


def test_two_runs_cannot_share_a_folder(tmp_path):
    with RunFolder(tmp_path, [], OUTPUTS), pytest.raises(InputError, match="Another run"):
        RunFolder(tmp_path, [], OUTPUTS).__enter__()
