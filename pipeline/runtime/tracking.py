"""Copies a run's parameters, metrics and report to MLflow."""

import json
import logging
import os
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from pipeline.errors import SetupError, describe
from pipeline.locations import expanded
from pipeline.runtime.locks import take_lock

ARTIFACTS = ("report.html", "config.yaml", "metrics.json")
SQLITE = "sqlite:///"
LONGEST_PARAMETER = 6000  # MLflow's limit


class TrackedRun:
    """Opened before the work, so that a store that cannot be used costs none of it."""

    def __init__(self, uri: str, experiment: str, folder: Path, tags: Sequence[str]) -> None:
        os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
        try:
            from mlflow import MlflowClient
            from sqlalchemy import URL, make_url
        except ImportError:
            raise SetupError(
                'mlflow.uri needs the mlflow extra. In the checkout: pip install -e ".[mlflow]"'
            ) from None
        given, store = uri, None
        if uri.startswith(SQLITE):
            store = Path(make_url(uri).database or "").absolute()
        elif not re.match(r"\w[\w+-]+:|databricks$", uri):
            store = expanded(uri).absolute() / "mlflow.db"
            uri = URL.create("sqlite", database=str(store)).render_as_string()
            if make_url(uri).database != str(store):  # before SQLAlchemy 2.1
                raise SetupError(f"mlflow.uri: {store.parent} has a ?. Choose a folder without.")
        named = {_name(key): value or "true" for key, _, value in (t.partition("=") for t in tags)}
        named["tiltcast.folder"] = str(folder.absolute())
        self._folder = folder
        with _failures(f"mlflow.uri={given} cannot be used"), ExitStack() as held:
            held.callback(logging.disable, logging.root.manager.disable)
            logging.disable(logging.INFO)  # a new store reports the making of each table
            artifacts = None
            if store:
                # By default they would go to mlruns/ in whichever folder the command ran.
                artifacts = store.with_name("artifacts").as_uri()
                store.parent.mkdir(parents=True, exist_ok=True)
                take_lock(Path(f"{store}.lock"), held)  # one job of a sweep makes the tables
            self._client = MlflowClient(uri)
            number = self._experiment(experiment, artifacts)
            name = "/".join(folder.absolute().parts[-2:])
            self.id = self._client.create_run(number, tags=named, run_name=name).info.run_id

    def _experiment(self, name: str, artifacts: str | None) -> str:
        from mlflow import MlflowException

        if found := self._client.get_experiment_by_name(name):
            return found.experiment_id
        try:
            return self._client.create_experiment(name, artifacts)
        except MlflowException:
            if found := self._client.get_experiment_by_name(name):  # another job was quicker
                return found.experiment_id
            raise

    def close(self, parameters: Mapping[str, Any], finished: bool) -> None:
        from mlflow.entities import Metric, Param, RunTag

        folder, now = self._folder, int(time.time() * 1000)
        with _failures("MLflow did not take the results"):
            scores, file = {}, folder / "metrics.json"
            if finished and file.exists():
                scores = json.loads(file.read_text(encoding="utf-8"))
            scores.pop("format", None)
            self._client.log_batch(
                self.id,
                [Metric(_name(name), value, now, 0) for name, value in _numbers(scores)],
                [Param(_name(k), str(v)[:LONGEST_PARAMETER]) for k, v in parameters.items()],
                [RunTag("tiltcast.simulated", str((folder / "SIMULATED.txt").exists()).lower())],
            )
            for name in ARTIFACTS:
                if (folder / name).exists():
                    self._client.log_artifact(self.id, str(folder / name))
            self._client.set_terminated(self.id, "FINISHED" if finished else "FAILED")


@contextmanager
def _failures(what: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # each kind of store has errors of its own
        raise SetupError(f"{what} ({describe(error)}).") from error


def _numbers(content: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    """metrics.auc.mean becomes auc, and metrics.auc.low becomes auc.low."""
    for key, value in content.items():
        if isinstance(value, dict):
            yield from _numbers(value, f"{prefix}{key}.")
        elif isinstance(value, int | float):
            yield f"{prefix}{key}".removeprefix("metrics.").removesuffix(".mean"), float(value)


def _name(text: str) -> str:
    """In the characters that MLflow allows."""
    return re.sub(r"[^\w. -]|^\.|^$", "_", text)[:250]
