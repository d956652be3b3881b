"""What a run folder says of its run, whether the command line or `Study.save` writes it."""

from collections.abc import Iterator
from contextlib import contextmanager

from pipeline.errors import SetupError
from pipeline.installation import code_version, versions
from pipeline.options import flatten
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.requirements import requirements
from pipeline.runtime.run_folder import RunFolder
from pipeline.runtime.terminal import Terminal
from pipeline.runtime.tracking import TrackedRun
from pipeline.settings.settings import Settings, as_yaml, completed, stored_config
from pipeline.settings.task_list import TASKS
from pipeline.settings.unused_keys import is_among, unused_keys


@contextmanager
def recorded(folder: RunFolder, settings: Settings, terminal: Terminal) -> Iterator[Outputs]:
    """Writes down the settings and the software, and tracks the run if the settings ask."""
    folder.record(
        task=settings.task,
        tags=list(settings.tags or ()),
        code_digest=code_version(),
        versions=versions(),
    )
    outputs = Outputs(folder.path, TASKS[settings.task].writes, settings.report.dpi)
    outputs.write_config(as_yaml(settings))
    outputs.write_text("requirements.txt", requirements())
    store = settings.mlflow
    if store.uri is None:
        yield outputs
        return
    tracked = TrackedRun(store.uri, store.experiment, folder.path, settings.tags or ())
    finished = False
    try:
        folder.record(mlflow_run=tracked.id)
        yield outputs
        finished = True
    finally:
        # From the file, which a task may have rewritten with the settings that it really used.
        config = stored_config(folder.path)
        left_out = {*unused_keys(completed(config)), "mlflow"}
        used = {key: v for key, v in flatten(config).items() if not is_among(key, left_out)}
        try:
            tracked.close(used, finished)
        except SetupError as error:
            folder.record(mlflow_error=str(error))
            terminal.warn(f"Warning: {error} The run folder has them all.")
