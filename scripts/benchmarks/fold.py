"""One fold alone: on 1 and 2 CPUs, and on more by its critical path."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any
from unittest.mock import patch

from benchmarks.commands import Bench
from benchmarks.learning import weak_table
from benchmarks.timing import Row, readable
from pipeline import threads
from pipeline.cli.composition import compose_settings
from pipeline.study.configured_procedure import make_procedure

PROJECTED_CPUS = (5, 10)


class CriticalPath:
    """In place of a pool of threads: runs the items in turn, and books what the pool would save."""

    saved_s = 0.0

    def __init__(self, cpus: int) -> None:
        self.busy_s = [0.0] * cpus

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        for item in items:
            start = time.process_time()
            yield function(item)
            self.busy_s[self.busy_s.index(min(self.busy_s))] += time.process_time() - start

    def shutdown(self, cancel_futures: bool) -> None:
        CriticalPath.saved_s += sum(self.busy_s) - max(self.busy_s)


def rows(bench: Bench) -> Iterator[Row]:
    _fold(1, time.perf_counter, 40, 50)  # imports and compilation
    size = (bench.subjects * 4 // 5, 30_000)
    work = f"one fold of {size[0]} x {size[1]:,}"
    alone, expected = _fold(1, time.perf_counter, *size)
    yield Row(f"{work}, 1 CPU", sum(alone), note=_stages(alone))
    for cpus in (2, *PROJECTED_CPUS):
        if cpus in PROJECTED_CPUS:
            with patch.object(threads, "ThreadPoolExecutor", CriticalPath):
                seconds, found = _fold(
                    cpus, lambda: time.process_time() - CriticalPath.saved_s, *size
                )
        else:
            seconds, found = _fold(cpus, time.perf_counter, *size)
        how = "by the critical path" if cpus in PROJECTED_CPUS else "measured"
        note = f"{_stages(seconds)}; {'the same' if found == expected else 'OTHER'} numbers"
        yield Row(f"{work}, {cpus} CPUs, {how}", sum(seconds), "1 CPU", sum(alone), note)


def _fold(cpus: int, clock: Callable[[], float], *size: int) -> tuple[tuple[float, float], list]:
    X, y = weak_table(*size)
    procedure = make_procedure(compose_settings(["experiment=thesis"]))
    with threads.using_cpus(cpus):
        start = clock()
        selection = procedure.selection.select(X, y, None, 0)
        selected = clock()
        trained = procedure.model.train(X, y, None, selection, 0)
    numbers = [trained.trials, trained.model.threshold, trained.columns.tolist()]
    return (selected - start, clock() - selected), numbers


def _stages(seconds: tuple[float, float]) -> str:
    return f"selection {readable(seconds[0])}, search {readable(seconds[1])}"
