"""The cache and the workers that the settings ask for."""

from pathlib import Path

from pipeline.locations import expanded
from pipeline.runtime.cache import Cache
from pipeline.runtime.cluster import DaskWorkers
from pipeline.runtime.runner import Runner
from pipeline.runtime.terminal import Terminal
from pipeline.runtime.workers import usable_cpus
from pipeline.settings.settings import Settings

WORKERS_ALWAYS_ALLOWED = 8


def open_runner(
    settings: Settings, scratch: Path, terminal: Terminal | None = None, jobs_at_once: int = 1
) -> Runner:
    """`jobs_at_once` is how many jobs of a sweep share this machine's CPUs."""
    cache, terminal = (
        Cache(settings.cache_dir, **settings.cache.model_dump()),
        terminal or Terminal(),
    )
    if cache.readable and _lies_in_a_models_folder(settings):
        terminal.say(
            "The cache is not used, since it lies in the model's folder and holds pickles."
        )
        cache = Cache(settings.cache_dir, enabled=False)
    for table in (settings.data.path, settings.features.get("path")):
        if table:
            cache.stamp(expanded(str(table)).absolute())  # it belongs to the data
    if not (address := settings.dask.address):
        return Runner(cache, scratch, terminal, _local_workers(settings, terminal, jobs_at_once))

    def join_cluster() -> DaskWorkers:
        folders = [scratch.absolute().parent, *[cache.folder] * cache.readable]
        folders += [settings.data.path.absolute().parent] if settings.data.path else []
        return DaskWorkers(address, list(map(str, folders)), terminal.say)

    return Runner(cache, scratch, terminal, join_cluster=join_cluster)


def _lies_in_a_models_folder(settings: Settings) -> bool:
    """Whoever sent the model could then have filled it."""
    if settings.from_run is None or settings.task == "compare":
        return False
    sent = settings.from_run.resolve()
    sent = sent.parent if sent.name == "model" else sent
    return settings.cache_dir.resolve().is_relative_to(sent)


def _local_workers(settings: Settings, terminal: Terminal, jobs_at_once: int) -> int:
    if settings.n_jobs in (None, -1):
        return max(1, usable_cpus() // jobs_at_once)
    # Each worker takes memory, whether or not there is a CPU for it.
    count = min(usable_cpus(settings.n_jobs), max(WORKERS_ALWAYS_ALLOWED, usable_cpus()))
    if count != settings.n_jobs:
        terminal.warn(f"n_jobs={settings.n_jobs} is more than this job's CPUs; using {count}.")
    return count
