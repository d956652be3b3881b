"""Calls spread over local processes. Each gets its share of any CPUs that are spare."""

import gc
import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from multiprocessing import resource_tracker
from typing import Any

import psutil

from pipeline.errors import SetupError
from pipeline.plugins.current_folder import SAFE_PATH, safe_children, search_current_folder
from pipeline.runtime.stopping import SCHEDULER_SIGNALS
from pipeline.threads import call_on_cpus

# Workers that each start a thread a core run many times slower.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
# By default glibc returns each waveform's memory to the system, and faults it in for the next.
KEEP_FREED_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(128 * 2**20),
}
# New objects between garbage collections. At Python's 700, the libraries' are scanned too often.
COLLECT_EVERY = 50_000
# Starting workers, which import the libraries anew, saves time only on more work than this.
WORTH_WORKERS_S = 4.0

Call = Callable[[], Any]


def usable_cpus(wanted: int | None = None) -> int:
    """The CPUs to use: `wanted`, or all that this process may; never more than SLURM gave."""
    from joblib import cpu_count

    cpus = wanted if wanted and wanted > 0 else cpu_count()
    allocated = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    return min(cpus, int(allocated)) if allocated.isdigit() else cpus


def _follow_parent(parent: int) -> None:
    """Leaves it to the parent to act on signals, and ends this worker when the parent ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for number in SCHEDULER_SIGNALS:
        # Not SIG_IGN, which the programs that a user's code starts would inherit.
        signal.signal(number, lambda *_: None)
    if os.name == "posix":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, SCHEDULER_SIGNALS)
    search_current_folder()
    gc.set_threshold(COLLECT_EVERY)

    def watch() -> None:
        # Not os.getppid(), which on Windows goes on naming a parent that has ended.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _scheduler_signals_held() -> Iterator[None]:
    """A worker that starts in this block holds the signals back until it has its handlers."""
    if os.name != "posix":
        yield
        return
    resource_tracker.ensure_running()  # loky would start it later, and that unblocks SIGTERM
    before = signal.pthread_sigmask(signal.SIG_BLOCK, SCHEDULER_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class LocalWorkers:
    def __init__(self, count: int) -> None:
        self.count = count
        self._pool: Any = None
        self._sent: dict[Future, int] = {}

    def results(
        self, calls: Sequence[Call], brief: bool = False
    ) -> Generator[tuple[int, Any], None, None]:
        """Each call's position and result, as it finishes.

        Calls that are expected to be `brief` start no workers, until one proves otherwise.
        """
        cpus = max(1, self.count // len(calls))
        waiting = deque(enumerate(partial(call_on_cpus, cpus, call) for call in calls))
        if self._pool is None and (brief or self.count == 1 or len(calls) == 1):
            from threadpoolctl import threadpool_limits

            with threadpool_limits(1):
                left_s = 0.0
                while waiting and (self.count == 1 or left_s < WORTH_WORKERS_S):
                    (index, call), start = waiting.popleft(), time.monotonic()
                    yield index, call()
                    # The first call also pays for imports, and so says little of the others.
                    left_s = (time.monotonic() - start) * (len(waiting) if index else 1)
        if not waiting:
            return
        if self._pool is None:
            from joblib.externals.loky import ProcessPoolExecutor

            env = ONE_THREAD | KEEP_FREED_MEMORY | SAFE_PATH
            with safe_children():  # it starts a tracker of resources
                self._pool = ProcessPoolExecutor(
                    self.count, initializer=_follow_parent, initargs=(os.getpid(),), env=env
                )
        with warnings.catch_warnings():
            # loky replaces a worker that has grown by 300 MB, as imports alone can make it.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
            yield from self._from_pool(iter(waiting))

    def _from_pool(self, waiting: Iterator[tuple[int, Call]]) -> Iterator[tuple[int, Any]]:
        try:
            sent = self._sent
            while True:
                # No more than loky's queue holds: see `close`.
                for index, call in islice(waiting, 2 * self.count - len(sent)):
                    # The first call starts the workers, and another tracker.
                    with safe_children(), _scheduler_signals_held():
                        sent[self._pool.submit(call)] = index
                if not sent:
                    return
                for future in wait(sent, return_when=FIRST_COMPLETED).done:
                    yield sent.pop(future), future.result()
        except BrokenExecutor:
            raise SetupError(
                "A worker process was killed, most likely for lack of memory. Run again with a "
                "lower n_jobs or more memory; finished work is cached."
            ) from None
        finally:
            if self._sent:  # they must not turn up among the results of a later stage
                self.close()

    def close(self) -> None:
        if self._pool is None:
            return
        # loky's manager thread crashes if workers are killed while it has calls left to queue.
        while not all(future.running() or future.done() for future in self._sent):
            time.sleep(0.01)
        self._pool.shutdown(kill_workers=bool(self._sent))
        self._pool, self._sent = None, {}
