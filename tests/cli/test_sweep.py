import json
import shlex
import shutil
import sys

import pytest

from tests.cohorts import write_cohort

SIMULATE = ("task=simulate", "simulate.subjects=1", "simulate.eeg=false")
QUICK = ("features=physiology", "selection=none", "model=logistic", "search=none", "cv.folds=2")


def record(folder):
    return json.loads((folder / "run.json").read_text())


@pytest.mark.integration
def test_a_failed_job_loses_no_other_and_is_the_only_one_done_again(tiltcast, tmp_path):
    manifest = write_cohort(tmp_path, shift=1)
    late = tmp_path / "late.csv"
    study = ("-m", *QUICK, f"data.path={late},{manifest}", f"hydra.sweep.dir={tmp_path}/sweep")
    sweep = tiltcast(*study, ok=False)
    assert "1 of 2 jobs finished" in sweep.out
    assert "failed    data.path: there is no file" in sweep.out
    assert "Traceback" not in sweep.err
    assert "optimistic" not in sweep.out
    finished = (tmp_path / "sweep/1/run.json").stat().st_mtime_ns

    shutil.copy(manifest, late)
    again = tiltcast(*study)
    assert "2 of 2 jobs finished" in again.out
    assert again.out.count("finished: AUC") == again.out.count("finished earlier") == 1
    assert "optimistic" in again.out
    assert (tmp_path / "sweep/1/run.json").stat().st_mtime_ns == finished
    assert "there is no file" in (tmp_path / "sweep/0/run.log").read_text()
    advice = again.out.partition("run with: ")[2].splitlines()[0]
    assert len(tiltcast(*shlex.split(advice)).csv("leaderboard")) == 2

    with (tmp_path / "3.csv").open("a") as file:
        file.write("900,70,120\n")
    assert "3.csv has changed since" in tiltcast(*study, ok=False).err


@pytest.mark.integration
def test_a_widened_sweep_keeps_each_finished_run_under_its_own_settings(tiltcast):
    folder = tiltcast("-m", *SIMULATE, "seed=1,2").folder
    again = tiltcast("-m", *SIMULATE, "seed=3,2,4", f"hydra.sweep.dir={folder}")
    assert [record(folder / job)["overrides"][-1] for job in "0123"] == [
        f"seed={seed}" for seed in (1, 2, 3, 4)
    ]
    assert again.out.count("finished earlier") == 1
    assert "also holds 1 finished runs" in again.out


@pytest.mark.parametrize("mistake", ["hydra.job.chdir=true", "hydra.sweep.subdir=same"])
def test_a_sweep_whose_jobs_cannot_keep_their_records_is_refused(tiltcast, mistake):
    sweep = tiltcast("-m", *SIMULATE, "seed=1,2", mistake, ok=False)
    assert mistake.partition("=")[0] in sweep.err
    assert not list(sweep.folder.rglob("run.json"))


@pytest.mark.integration
def test_folders_with_names(tiltcast):
    named = "hydra.sweep.subdir=seed ${seed}"
    folder = tiltcast("-m", *SIMULATE, "seed=1,2", named).folder
    again = tiltcast("-m", *SIMULATE, "seed=1,2,3", named, f"hydra.sweep.dir={folder}")
    assert again.out.count("finished earlier") == 2
    assert record(folder / "seed 3")["status"] == "finished"


def test_a_job_that_is_refused_its_folder_fails_the_sweep(tiltcast, tmp_path):
    (tmp_path / "1").mkdir()
    (tmp_path / "1" / "metrics.json").write_text("mine")
    sweep = tiltcast("-m", *SIMULATE, "seed=1,2", f"hydra.sweep.dir={tmp_path}", ok=False)
    assert "1 of 2 jobs finished" in sweep.out
    assert "already holds metrics.json" in sweep.out


def test_a_sweep_from_a_runs_config_counts_its_failures(tiltcast):
    run = tiltcast(*SIMULATE).folder
    sweep = tiltcast("-m", f"--config-path={run}", "simulate.effect=-1,1", ok=False)
    assert "1 of 2 jobs finished" in sweep.out


def test_an_exit_inside_a_job_is_no_success(tiltcast, monkeypatch):
    monkeypatch.setattr("pipeline.tasks.simulate.main", lambda *_: sys.exit(0))
    assert "0 of 2 jobs finished" in tiltcast("-m", *SIMULATE, "seed=1,2", ok=False).out


@pytest.mark.integration
def test_a_resumed_sweep_notices_an_edit_of_the_users_code(tiltcast, tmp_path, modules):
    source = "from params import LAG\ndef measure(values, rate): return {'lag': LAG}"
    modules.write(params="LAG = 1", mine=source)
    own = ("task=features", "features=custom", "features.function=mine.measure")
    sweep = ("-m", *own, f"data.path={write_cohort(tmp_path / 'data', 2)}", "epoch=1min,2min")
    folder = tiltcast(*sweep).folder
    assert tiltcast(*sweep, f"hydra.sweep.dir={folder}").out.count("finished earlier") == 2
    modules.write(params="LAG = 2")
    refused = tiltcast(*sweep, f"hydra.sweep.dir={folder}", ok=False)
    assert "params.py has changed since" in refused.err
    assert "params.py has been edited" in tiltcast(f"--config-path={folder / '0'}").err
