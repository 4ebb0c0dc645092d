"""Run independent tasks on this machine's cores, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

from pdla_core.jit.kernels import repeated

from .progress import quietly, tracked

Outcome = TypeVar("Outcome")


def _on_dask(work: Callable[[Any], Outcome], tasks: list[Any], address: str) -> Iterator[Outcome]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise ImportError("--scheduler needs Dask: pip install 'steiner-pdla[dask]'") from None
    with Client(address, timeout=15, set_as_default=False) as client:
        for future in as_completed(client.map(work, tasks, pure=False), loop=client.loop):
            yield future.result()


def _one_of(count: int, workers: int, work: Callable[[Any], Outcome], numbered: tuple[int, Any]) -> Outcome:
    number, task = numbered
    with quietly(), repeated(count / max(number, workers)):
        return work(task)


def run_all(
    work: Callable[[Any], Outcome], tasks: list[Any], description: str, jobs: int, scheduler: str | None
) -> Iterator[Outcome]:
    """Return the outcomes as they finish, with a progress bar. With 0 `jobs` there is one for each core."""
    from joblib import Parallel, delayed, effective_n_jobs

    work = partial(_one_of, len(tasks), effective_n_jobs(jobs or -1), work)
    tasks = list(enumerate(tasks, 1))
    if scheduler is None:
        outcomes = Parallel(jobs or -1, return_as="generator_unordered")(map(delayed(work), tasks))
    else:
        outcomes = _on_dask(work, tasks, scheduler)
    return tracked(outcomes, description, len(tasks))
