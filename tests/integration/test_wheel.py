import json
import re
import site
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.cohorts import TWO_CHANNELS

pytestmark = pytest.mark.integration
ROOT = Path(__file__).parent.parent.parent


def run(*command, cwd=None):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def assert_the_main_job_runs(home, folder):
    folder.mkdir()
    assert str(home) in run(
        home / "bin/python", "-c", "import pipeline; print(pipeline)", cwd=folder
    )
    run(home / "bin/tiltcast", "model=rf", "epoch=3min", *TWO_CHANNELS, cwd=folder)
    (metrics,) = folder.glob("outputs/*/*/metrics.json")
    assert json.loads(metrics.read_text())["n_subjects"] == 30
    assert metrics.with_name("report.html").exists()


USERS_SCRIPT = """
import tiltcast
from pipeline import detect_r_peaks

reveal_type(tiltcast.run_study("model=rf").verdict)
reveal_type(tiltcast.read_recording("a.csv").signals["HR"].rate)
reveal_type(tiltcast.load_model("run").features)
detect_r_peaks([0.0], "fast")
tiltcast.run_studdy()
"""


def assert_a_type_checker_sees_the_names(home, folder):
    (folder / "script.py").write_text(USERS_SCRIPT)
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--python-executable",
        home / "bin/python",
        "script.py",
    ]
    said = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    revealed = re.findall(r'Revealed type is "(.*)"', said.replace("builtins.", ""))
    assert revealed == ["str", "float | None", "list[str]"], said
    assert re.findall(r"error: .*\[(.*)\]$", said, re.M) == ["arg-type", "attr-defined"], said


def test_a_wheel_with_only_its_declared_dependencies(tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", ROOT)
    (wheel,) = tmp_path.glob("dist/*.whl")
    home = tmp_path / "venv"
    run(sys.executable, "-m", "venv", home)
    run(home / "bin/pip", "install", "--constraint", ROOT / "constraints.txt", wheel)
    assert_the_main_job_runs(home, tmp_path / "anywhere")
    assert_a_type_checker_sees_the_names(home, tmp_path / "anywhere")


def test_an_install_from_a_git_url(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    home = tmp_path / "venv"
    run(sys.executable, "-m", "venv", home)
    run(home / "bin/pip", "install", "--no-deps", f"git+{ROOT.as_uri()}")
    # The test above installs the dependencies; this one borrows them.
    packages = Path(sysconfig.get_path("purelib", vars={"base": str(home)}))
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    assert_the_main_job_runs(home, tmp_path / "anywhere")
