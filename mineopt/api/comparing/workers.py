"""Where the runs take place: local processes, or a Dask cluster."""

import os
import queue
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from typing import Any, Protocol

from mineopt.api.comparing.trial import Trial, TrialResult, run_trial
from mineopt.core.errors import InputError
from mineopt.core.mine import Mine

Task = tuple[Trial, Mine, Mine]
CONNECT_SECONDS = 10


class Pool(Protocol):
    width: int
    """How many runs take place at once."""

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, TrialResult]]:
        """Each task's number with its outcome, as they finish."""


@contextmanager
def open_pool(workers: int, scheduler: Any) -> Iterator[Pool]:
    if scheduler is None:
        pool = LocalPool(workers)
        try:
            yield pool
        finally:
            pool.close()
    elif not isinstance(scheduler, str):
        yield DaskPool(scheduler)
    else:
        with _connect(scheduler) as client:
            yield DaskPool(client)


class LocalPool:
    """Each process is a pool of its own, so that one that dies takes no other run with it."""

    def __init__(self, width: int) -> None:
        self.width = width
        self._threads = ThreadPoolExecutor(width)
        self._idle: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._started: list[Any] = []

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, TrialResult]]:
        numbers = {self._threads.submit(self._run, task): n for n, task in enumerate(tasks)}
        for future in as_completed(numbers):
            yield numbers[future], future.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        idle = [self._idle.get() for _ in range(self._idle.qsize())]
        for process in self._started:
            process.shutdown(wait=True, kill_workers=process not in idle)

    def _run(self, task: Task) -> TrialResult:
        import loky

        try:
            process = self._idle.get_nowait()
        except queue.Empty:
            self._started.append(process := loky.ProcessPoolExecutor(1, initializer=_detach))
        try:
            outcome: TrialResult = process.submit(run_trial, *task).result()
        except loky.BrokenProcessPool:
            return task[0].failed("its process died, perhaps for lack of memory")
        self._idle.put(process)
        return outcome


def _detach() -> None:
    """Leave Ctrl-C to the parent, and keep solvers' banners off its standard output."""
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)


class DaskPool:
    """A mine travels as a task, not as scattered data, so it outlives the worker that holds it."""

    def __init__(self, client: Any) -> None:
        if not hasattr(client, "nthreads"):
            raise InputError(f"the scheduler must be an address or a Dask client, not {client!r}")
        self._client, self.width = client, max(sum(client.nthreads().values()), 1)

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, TrialResult]]:
        import cloudpickle
        import distributed

        mines = {id(mine): mine for task in tasks for mine in task[1:]}
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of a large graph
            sent = {
                key: self._client.submit(cloudpickle.loads, cloudpickle.dumps(mine), pure=False)
                for key, mine in mines.items()
            }
        numbers = {
            self._client.submit(
                _packed_trial, cloudpickle.dumps(trial), sent[id(mine)], sent[id(base)], pure=False
            ): n
            for n, (trial, mine, base) in enumerate(tasks)
        }
        try:
            for future in distributed.as_completed(numbers, loop=self._client.loop):
                try:
                    outcome = future.result()
                except Exception as error:
                    reason = f"the cluster lost it: {type(error).__name__}: {error}"
                    outcome = tasks[numbers[future]][0].failed(reason)
                yield numbers[future], outcome
        finally:
            if unfinished := [future for future in numbers if not future.done()]:
                self._client.cancel(unfinished)


def _packed_trial(trial: bytes, mine: Mine, base: Mine) -> TrialResult:
    """Dask would search a tuple for tasks of its own."""
    import cloudpickle

    return run_trial(cloudpickle.loads(trial), mine, base)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("to use a scheduler, install mineopt with the extra 'dask'") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there: {error}") from None
