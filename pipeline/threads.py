"""Work inside one step, on the CPUs that are spare when there are fewer steps than workers."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

# A new thread starts from the default, so work that is spread is never spread again.
_CPUS: ContextVar[int] = ContextVar("cpus", default=1)


def own_cpus() -> int:
    return _CPUS.get()


@contextmanager
def using_cpus(count: int) -> Iterator[None]:
    token = _CPUS.set(max(count, 1))
    try:
        yield
    finally:
        _CPUS.reset(token)


def call_on_cpus(count: int, call: Callable[[], T]) -> T:
    with using_cpus(count):
        return call()


def spread(function: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
    """`function` of each item, in order. It gains only where `function` releases the GIL."""
    if own_cpus() == 1:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(own_cpus())
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)
