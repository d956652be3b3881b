"""A user's project, with every key and file that they might edit, and processes to run it."""

import importlib
import json
import multiprocessing
import os
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from pipeline.installation import file_digest
from pipeline.locations import CONF
from tests.cohorts import write_cohort
from tests.command_line import command

CODE = {
    "params.py": "LAG = 1\nSHIFT = 1\nPOWER = 1\n",
    "late.py": "SCALE = 1\n",
    "my_features.py": """
import numpy as np
from params import LAG

def measure(values, rate):
    import late
    return {"step": np.abs(values[LAG:] - values[:-LAG]).mean() * late.SCALE + 1}

def other(values, rate):
    return {"spread": values.std()}
""",
    "my_reader.py": """
import pandas as pd
import params

def read(path):
    table = pd.read_csv(path)
    shift = params.SHIFT + len(path.parent.name) + 1
    return {"signals": {n: {"values": table[n] + shift, "rate": 1} for n in ("HR", "SYS")}}
""",
    "my_models.py": """
from sklearn.linear_model import LogisticRegression
from params import POWER

class Mine(LogisticRegression):
    def predict_proba(self, X):
        chances = super().predict_proba(X) ** (POWER + 1)
        return chances / chances.sum(axis=1, keepdims=True)
""",
}
BASE = {
    "cache.own_code": "v1",  # without a tag, the steps of the user's code would not be cached
    "data.path": "data/cohort.csv",
    "features.settings": "minimal",
    "features.function": "my_features.measure",
    "selection.n_estimators": 12,
    "selection.max_iter": 4,
    "model.space.n_estimators.high": 20,
    "search.trials": 2,
    "search.folds": 2,
    "cv.folds": 2,
    "simulate.subjects": 1,
    "simulate.eeg": "false",
    "simulate.upright_s": 600,
}
_OTHER_FEATURES = {"features.settings": None, "features.function": None}
_OTHER_MODEL = {"model.space.n_estimators.high": None}
_TABLE = {"features": "table", **_OTHER_FEATURES, "features.columns": "[x,z]"}
_PREDICT = {"task": "predict", "from_run": "earlier", "trust": "[my_features]"}
_PATIENT = {"data.path": None, "patient.files": "data/1.csv", "patient.tilt": 400}
_RISK = {"task": "risk", "data.path": "simulated/cohort.csv", "model": "logistic"}
_RISK |= {"risk.within_min": "[3]", "data.channels": "[SYS,HR]", **_OTHER_FEATURES, **_OTHER_MODEL}
_GRID = "{title:t,rows:{a:{epoch.layout:after}},columns:{b:{seed:1}}}"
# What a run sets on top of BASE. None takes a key out.
RUNS = {
    "study": {},
    "sequential": {"selection": "sequential", "selection.max_features": 2},
    "plain": {"selection": "none", "search": "none"},
    "blend": {
        "model": "blend",
        **_OTHER_MODEL,
        "search": "none",
        "model.members.sparse.params.n_estimators": 9,
        "+model.members.dense.params": "{n_estimators:9}",
    },
    "svm": {"model": "linear_svm", **_OTHER_MODEL, "selection": "none"},
    "own model": {"model": "mine", **_OTHER_MODEL, "decision.calibrate": "false"},
    "own reader": {"task": "features", "data.reader": "my_reader"},
    "ready table": _TABLE,
    "fixed": {"selection": "fixed", "from_run": "earlier", "trust": "[my_features]"}
    | {"data.path": "others/cohort.csv"},
    "features": {"task": "features"},
    "bare table": {"task": "features", "data.path": "data/bare.csv"}
    | {"data.columns": "[HR,SYS]", "data.rate": 1},
    "workbook": {"task": "features", "data.path": "data/cohort.xlsx", "data.sheet": "one"},
    "simulated": {"task": "features", "data.path": None},
    "eeg": {"task": "features", "data.path": None, "simulate.eeg": "true"},
    "felix": {"task": "features", "data.path": None, "simulate.waveforms": "true"}
    | {"features": "felix", **_OTHER_FEATURES},
    "check": {"task": "check", "data.path": "data/few.csv"},
    "predict": _PREDICT,
    "recalibrate": _PREDICT | {"task": "recalibrate", "data.path": "others/cohort.csv"},
    "stated folds": {"selection": "none", "search": "none", "cv.by": "second"},
    "patient": _PREDICT | _PATIENT,
    "one summary": {"task": "summary"} | _PATIENT,
    "horizon": {"task": "horizon", "horizon.minutes": "[2]"},
    "holdout": {"task": "holdout", "holdout.shares": "[0.65]", "search": "none"},
    "learning_curve": {"task": "learning_curve", "learning_curve.shares": "[1]"},
    "table": {"task": "table", "table": _GRID},
    "interpolation": {"task": "interpolation"},
    "surrogates": {"task": "surrogates", "data.path": "simulated/cohort.csv"},
    "monitor": {"task": "monitor", "data.path": "simulated/cohort.csv"},
    "shipped monitor": {"task": "monitor", "data.path": "simulated/cohort.csv"}
    | {"monitor": "shipped"},
    "saved monitor": {"task": "monitor", "data.path": "simulated/cohort.csv"}
    | {"from_run": "monitor"},
    "risk": _RISK,
    "risk by tsfresh": _RISK | {"features": "tsfresh", "features.settings": "minimal"},
    "simulate": {"task": "simulate"},
    "compare": {"task": "compare", "from_run": "earlier"},
}
# Each key with another value, and a run that reads it.
KEYS = {
    "task": ("features", "study"),
    "engine": ("reference", "plain"),
    "from_run": ("other_earlier", "predict"),
    "seed": (3, "study"),
    "n_jobs": (2, "own model"),
    "tags": ("[a]", "features"),
    "trust": ("[my_features,late]", "predict"),
    "data.path": ("others/cohort.csv", "features"),
    "data.sheet": ("two", "workbook"),
    "data.fields": ("{tilt:later}", "features"),
    "data.label": ("second", "study"),
    "data.positive": ("'no syncope'", "study"),
    "data.negative": ("['no syncope']", "study"),
    "data.files": ("'../others/{files}'", "features"),
    "data.multiclass": ("true", "study"),
    "data.columns": ("[SYS,HR]", "bare table"),
    "data.rate": (1.25, "bare table"),
    "data.time_zero": ("first_row", "features"),
    "data.rename": ("{SYS:MAP}", "features"),
    "data.units": ("{SYS:cmH2O}", "features"),
    "data.encoding": ("latin-1", "features"),
    "data.reader": ("my_reader", "features"),
    "data.channels": ("[HR]", "study"),
    "data.covariates": ("[x]", "study"),
    "data.without": ("[pressure]", "features"),
    "data.confounds": ("[x]", "plain"),
    "data.exclude": ("[s00]", "features"),
    "data.where": ("{x:{max:9}}", "features"),
    "data.subjects_from": ("earlier", "features"),
    "data.strict": ("true", "features"),
    "patient.files": ("data/2.csv", "patient"),
    "patient.tilt": (380, "patient"),
    "patient.age": (30, "patient"),
    "patient.sex": ("f", "patient"),
    "patient.ntg": (500, "one summary"),
    "patient.tilt_down": (520, "one summary"),
    "epoch.before_s": (100, "features"),
    "epoch.after_s": (120, "horizon"),
    "epoch.guard_s": (5, "check"),
    "epoch.layout": ("difference", "features"),
    "epoch.windows": ("{a:{start:-90,end:0},b:{start:0,end:90}}", "features"),
    "search.metric": ("neg_log_loss", "study"),
    "features.settings": ("efficient", "features"),
    "features.function": ("my_features.other", "features"),
    "features.path": ("data/columns.csv", "ready table"),
    "features.columns": ("[z]", "ready table"),
    "features.baselines": ("[z,later]", "ready table"),
    "features.window_samples": (1024, "felix"),
    "features.last_s": (30, "felix"),
    "signals.interpolation": ("cubic", "features"),
    "signals.cleaning": ("smooth", "features"),
    "signals.mains_hz": (60, "eeg"),
    "exclusion.max_gap_s": (8, "features"),
    "exclusion.min_upright_s": (420, "features"),
    "selection.n_estimators": (5, "sequential"),
    "selection.perc": (50, "study"),
    "selection.max_iter": (12, "study"),
    "selection.runs": (2, "study"),
    "selection.fallback": (3, "study"),
    "selection.max_features": (1, "sequential"),
    "selection.shortlist": (3, "sequential"),
    "model.params": ("{max_depth:1}", "study"),
    "model.scale": ("false", "svm"),
    "search.trials": (3, "study"),
    "search.folds": (3, "study"),
    "search.prune": ("true", "study"),
    "check.traces": (1, "check"),
    "cv.folds": (3, "study"),
    "cv.repeats": (2, "plain"),
    "cv.by": ("second", "plain"),
    "cv.permutations": (1, "plain"),
    "decision.calibrate": ("false", "blend"),
    "decision.sensitivity": (0.6, "study"),
    "decision.protocol_min": (20, "study"),
    "risk.every_s": (60, "risk"),
    "risk.within_min": ("[2]", "risk"),
    "horizon.minutes": ("[3]", "horizon"),
    "holdout.shares": ("[0.7]", "holdout"),
    "learning_curve.shares": ("[0.8]", "learning_curve"),
    "report.shap_features": (1, "study"),
    "report.dpi": (200, "plain"),
    "table": (_GRID.replace("seed:1", "seed:2"), "table"),
    "monitor.specificity": (0.5, "monitor"),
    "simulate.subjects": (2, "simulated"),
    "simulate.effect": (2, "simulated"),
    "simulate.seed": (9, "simulated"),
    "simulate.eeg": ("true", "simulated"),
    "simulate.waveforms": ("true", "simulated"),
    "simulate.artefacts": ("true", "felix"),
    "simulate.all_responses": ("true", "simulate"),
    "simulate.upright_s": (700, "simulated"),
}


def set_up(folder):
    shutil.copytree(CONF, folder / "conf")
    (folder / "conf/model/mine.yaml").write_text(
        "name: mine\nestimator: {_target_: my_models.Mine}\n"
    )
    for name, source in CODE.items():
        (folder / name).write_text(source)
    rng, rows = np.random.default_rng(0), np.arange(32)
    extra = {"x": rng.normal(rows % 2), "z": rng.normal(size=32), "later": 410}
    extra |= {"second": np.where(rows % 4 < 2, "yes", "no")}
    extra |= {"tilt_down": np.where(rows < 2, 800, np.nan)}
    manifest = pd.read_csv(write_cohort(folder / "data", 32, shift=0.7, **extra))
    write_cohort(folder / "others", 16, shift=0.7, prefix="t", seed=1)
    gappy = pd.read_csv(folder / "data/4.csv")
    gappy.loc[450:465, "HR"] = np.nan
    gappy.to_csv(folder / "data/4.csv", index=False)
    manifest[["subject"]].assign(x=rng.normal(size=32), z=rows).to_csv(
        folder / "data/columns.csv", index=False
    )
    (folder / "data/alone").mkdir()
    shutil.copy(folder / "data/0.csv", folder / "data/alone")
    manifest[:2].assign(files=["alone", "1.csv"]).to_csv(folder / "data/few.csv", index=False)
    pd.read_csv(folder / "data/0.csv")[["HR", "SYS"]].to_csv(
        folder / "data/0.txt", header=False, index=False
    )
    manifest[:1].assign(files="0.txt", tilt_down=None).to_csv(folder / "data/bare.csv", index=False)
    with pd.ExcelWriter(folder / "data/cohort.xlsx") as book:
        manifest[:2].to_excel(book, sheet_name="one", index=False)
        manifest[2:4].to_excel(book, sheet_name="two", index=False)
    with python(folder) as process:
        for name, keys in {
            "earlier": {},
            "other_earlier": {"seed": 1},
            "simulated": {"task": "simulate", "simulate.subjects": 10, "simulate.effect": 3},
            "monitor": RUNS["monitor"],
        }.items():
            process.submit(run, BASE | keys, name).result()


def python(folder):
    """A process in the folder, which has imported tiltcast but nothing of the user's."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, "pipeline.api.study", "shap", "mipego"])
    return ProcessPoolExecutor(1, context, os.chdir, (folder,))


def _no_pictures(drawing, simulated, dpi):
    return {"png": str(dpi).encode(), "page": b""}


def run(keys, name=None):
    """Gives the command's results by file, and what it printed. It saves no figures."""
    conf = Path("conf").absolute()
    overrides = [f"{key}={value}" for key, value in keys.items() if value is not None]
    with (
        tempfile.TemporaryDirectory() as scratch,
        patch("pipeline.learning.models.shipped.CONF", conf),
        patch("pipeline.reports.page.pictures", _no_pictures),
    ):
        folder = Path(name or scratch)
        done = command(f"--config-path={conf}", *overrides, folder=folder, cache="cache")
        return _results(folder), done.out + done.err


def _results(folder):
    found = {}
    for file in sorted(folder.rglob("*")):
        name = str(file.relative_to(folder))
        if name == "model/model.json":
            found[name] = json.loads(file.read_text())
            del found[name]["study"]["preprocessing"]  # a copy of the config
        elif name == "report.html":
            found[name] = file.read_text().partition("Configuration and versions</h2>")[0]
        elif file.suffix == ".xlsx":  # it has the time of day
            found[name] = pd.read_excel(file).to_csv()
        elif file.suffix == ".npz":  # its archive has the time of day
            found[name] = {
                k: len(v) if k == "estimator" else v.tobytes() for k, v in np.load(file).items()
            }
        elif file.is_file() and name not in ("config.yaml", "run.json", "run.log", ".data.json"):
            found[name] = file_digest(file)
    found.get("model/model.json", {}).pop("arrays_sha256", None)
    return found


def reload(module):
    if module in sys.modules:
        importlib.reload(sys.modules[module])
