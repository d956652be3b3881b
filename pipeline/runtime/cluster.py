"""Calls spread over an existing Dask cluster, whose workers must run the very same code."""

import logging
import sys
import threading
from collections.abc import Callable, Generator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pipeline.errors import InputError, SetupError
from pipeline.installation import code_version, library_versions
from pipeline.runtime.workers import Call
from pipeline.threads import call_on_cpus

CONNECT_S = 15
WORKER_WAIT_S = 3600  # workers of dask-jobqueue may be waiting in the queue
SAME_CODE = "Start the workers anew, from the same environment and checkout as this command."
# MIP-EGO and Kernel SHAP draw from NumPy's global generator, which a Dask worker's threads share.
_ONE_AT_A_TIME = threading.Lock()


def _installation() -> dict[str, str]:
    """What every key of the cache stands for."""
    python = "{}.{}".format(*sys.version_info)
    return {"Python": python, **library_versions(), "tiltcast's code": code_version()[:12]}


def _fault(expected: Mapping[str, str], folders: list[str]) -> str | None:
    found = _installation()
    for name in (*(found.keys() - expected.keys()), *expected):
        if (theirs := found.get(name, "none")) != (ours := expected.get(name, "none")):
            return f"differs in {name}: it has {theirs}, and this command has {ours}. {SAME_CODE}"
    if unseen := [folder for folder in folders if not Path(folder).is_dir()]:
        return (
            f"cannot see {unseen[0]}. Workers need the recordings, cache_dir and the run folder "
            "on a shared file system."
        )
    return None


def _run_step(needs: tuple, call: Call) -> Any:
    from distributed import get_worker
    from threadpoolctl import threadpool_limits

    with _ONE_AT_A_TIME, threadpool_limits(1):
        if fault := _fault(*needs):  # at every step, since workers can join at any time
            raise SetupError(f"dask.address: a worker {fault}")
        return call_on_cpus(get_worker().state.nthreads, call)


class DaskWorkers:
    def __init__(self, address: str, folders: list[str], say: Callable[[str], None]) -> None:
        """The workers must see `folders`."""
        log = logging.getLogger("distributed")
        self._log_level = log.level
        try:
            import distributed
        except ImportError:
            raise SetupError(
                'dask.address needs the dask extra. In the checkout: pip install -e ".[dask]"'
            ) from None
        self._needs = (_installation(), folders)
        log.setLevel(logging.ERROR)
        try:
            self._client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError):
            log.setLevel(self._log_level)
            raise InputError(
                f"dask.address={address}: no Dask scheduler answers there. Give a running "
                "scheduler's address, as in tcp://host:8786, or leave the key out to run here."
            ) from None
        try:
            self._check_workers(say)
        except BaseException:
            self.close()
            raise

    def _check_workers(self, say: Callable[[str], None]) -> None:
        if not self._client.nthreads():
            say("Waiting for the Dask cluster's first worker.")
        try:
            self._client.wait_for_workers(1, timeout=WORKER_WAIT_S)
            found = self._client.run(_fault, *self._needs)
        except (TimeoutError, ImportError, AttributeError) as error:
            raise SetupError(
                f"dask.address: the workers cannot run this tiltcast ({error}). {SAME_CODE}"
            ) from None
        for worker, fault in found.items():
            if fault:
                raise SetupError(f"dask.address: worker {worker} {fault}")
        if max(self._client.nthreads().values(), default=1) > 1:
            say("A Dask worker runs one step at a time, and few steps use threads: see --nworkers.")

    def results(
        self, calls: Sequence[Call], brief: bool = False
    ) -> Generator[tuple[int, Any], None, None]:
        """These workers run already, so they take `brief` calls too."""
        import distributed

        futures = {
            self._client.submit(_run_step, self._needs, call, pure=False): index
            for index, call in enumerate(calls)
        }
        try:
            # A result can be lost with its worker; `result` then waits for it to be made again.
            for future in distributed.as_completed(futures, loop=self._client.loop):
                yield futures.pop(future), future.result()
        except distributed.KilledWorker:
            raise SetupError(
                "One step killed several Dask workers in a row, most likely for lack of memory. "
                "Give the workers more and run again; finished work is cached."
            ) from None

    def close(self) -> None:
        self._client.close()
        logging.getLogger("distributed").setLevel(self._log_level)
