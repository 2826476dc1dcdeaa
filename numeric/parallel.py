"""The one way to run many independent jobs: on local cores, or on any Executor, such as Dask's."""

from __future__ import annotations

import multiprocessing
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from typing import TypeVar

from epiproof.analytic.model.errors import ComputationError, InputError

Job = TypeVar("Job")
Result = TypeVar("Result")
_WORTH_STARTING = 6.0  # seconds of work


class LocalCores(ProcessPoolExecutor):
    """Starting its processes costs seconds, so `run_jobs` waits until that would pay."""

    spent = last_job = 0.0
    is_started = False


def _is_better_here(executor: Executor | None, remaining: int) -> bool:
    if not isinstance(executor, LocalCores):
        return executor is None
    expected = executor.spent + executor.last_job * remaining
    executor.is_started |= remaining > 1 and expected > _WORTH_STARTING
    return not executor.is_started


def run_jobs(
    work: Callable[[Job], Result], jobs: Sequence[Job], executor: Executor | None
) -> Iterator[tuple[int, Result]]:
    """(position, result) for each job as it finishes; in this process if there is no executor.

    A result must depend on its job alone, so that it is the same for any number of workers.
    """
    done = 0
    while done < len(jobs) and _is_better_here(executor, len(jobs) - done):
        started = time.perf_counter()
        result = work(jobs[done])
        if isinstance(executor, LocalCores):
            executor.last_job = time.perf_counter() - started
            executor.spent += executor.last_job
        yield done, result
        done += 1
    if executor is None:
        return
    futures = {executor.submit(work, job): at for at, job in enumerate(jobs[done:], done)}
    try:
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        for future in futures:
            future.cancel()


@contextmanager
def workers(count: int | None = None, scheduler: str | None = None) -> Iterator[Executor | None]:
    """A Dask cluster's executor, or one on `count` local cores (by default all)."""
    if scheduler is not None:
        with _cluster(scheduler) as executor:
            yield executor
        return
    count = count or getattr(os, "process_cpu_count", os.cpu_count)() or 1
    if count == 1:
        yield None
        return
    with LocalCores(count, multiprocessing.get_context("spawn")) as pool:
        yield pool


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask", "install the extra `cluster`") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        cause = f"cannot reach the Dask scheduler at {address}: {error}"
        raise ComputationError(cause, "check the address, and that it is running") from None
    with client:
        yield client.get_executor(pure=False)
