"""Where the runs take place: local processes, or a Dask cluster."""

import math
import queue
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager, suppress
from typing import Any

from mineopt.api.common.trials import Subject, Trial, TrialResult, run_trial
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InputError
from mineopt.runtime.processes import start_processes
from mineopt.runtime.warnings import warn

Task = tuple[Trial, Subject, Subject]
CONNECT_SECONDS = 10
WORKER_SECONDS = 30
"""Without a time limit, how long a cluster may be without workers."""


@contextmanager
def open_pool(workers: int, on_gurobi: int, scheduler: Any, clock: Clock) -> Iterator["Pool"]:
    """Open local processes, of which only `on_gurobi` use that backend at once, or a cluster."""
    if scheduler is None:
        with closing(LocalPool(workers, on_gurobi)) as pool:
            yield pool
    elif not isinstance(scheduler, str):
        yield DaskPool(scheduler, clock)
    else:
        with _connect(scheduler) as client:
            yield DaskPool(client, clock)


class LocalPool:
    """Local processes, each a pool of its own, so that one that dies takes no other run along."""

    def __init__(self, width: int, on_gurobi: int) -> None:
        self._width, self._on_gurobi = width, min(on_gurobi, width)
        self._threads = ThreadPoolExecutor(width)
        self._idle: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._started: list[Any] = []

    def rounds(self, trials: Sequence[Trial]) -> int:
        """Return how many of these runs must take place one after another."""
        on_gurobi = sum(trial.backend == "gurobi" for trial in trials)
        return math.ceil(max(len(trials) / self._width, on_gurobi / self._on_gurobi))

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, TrialResult]]:
        """Yield each task's number with its outcome, as the tasks finish."""
        licensed = {n for n, task in enumerate(tasks) if task[0].backend == "gurobi"}
        waiting = sorted(range(len(tasks)), key=lambda n: n not in licensed)
        running: dict[Future[TrialResult], int] = {}
        while waiting or running:
            full = len(licensed.intersection(running.values())) == self._on_gurobi
            number = next((n for n in waiting if not (full and n in licensed)), None)
            if number is not None and len(running) < self._width:
                waiting.remove(number)
                running[self._threads.submit(self._run, tasks[number])] = number
                continue
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()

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
            self._started.append(process := start_processes(1))
        try:
            outcome: TrialResult = process.submit(run_trial, *task).result()
        except loky.BrokenProcessPool:
            return task[0].failed("its process died, perhaps for lack of memory")
        self._idle.put(process)
        return outcome


class DaskPool:
    """A Dask cluster. A mine travels as a task, so that it outlives the worker that holds it."""

    def __init__(self, client: Any, clock: Clock) -> None:
        if not hasattr(client, "nthreads"):
            raise InputError(f"the scheduler must be an address or a Dask client, not {client!r}")
        self._client, self._clock = client, clock

    def rounds(self, trials: Sequence[Trial]) -> int:
        if trials and not self._wait_for_workers():
            raise InputError(f"{self._client.scheduler.address}: {self._no_workers()}")
        return math.ceil(len(trials) / max(self._width(), 1))

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, TrialResult]]:
        import cloudpickle
        from distributed import as_completed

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
            # The timeout only serves to notice a cluster that has lost all its workers.
            while numbers and self._wait_for_workers():
                finishing = as_completed(list(numbers), self._client.loop, timeout=CONNECT_SECONDS)
                with suppress(TimeoutError):
                    for future in finishing:
                        number = numbers.pop(future)
                        try:
                            outcome = TrialResult(*future.result())
                        except Exception as error:
                            cause = f"the cluster lost it: {type(error).__name__}: {error}"
                            outcome = tasks[number][0].failed(cause)
                        yield number, outcome
            yield from ((n, tasks[n][0].failed(self._no_workers())) for n in numbers.values())
        finally:
            if numbers:
                self._client.cancel(list(numbers))

    def _width(self) -> int:
        try:
            return sum(self._client.nthreads().values())
        except OSError:  # the scheduler has gone
            return 0

    def _wait_for_workers(self) -> bool:
        """Tell whether the cluster has a worker, or gets one in time."""
        if self._width():
            return True
        patience = self._clock if self._clock.limited else Clock(WORKER_SECONDS)
        warn("the Dask cluster has no workers; waiting up to %.0f s", patience.remaining)
        bait = self._client.submit(int, pure=False)  # an adaptive cluster grows only for a task
        with suppress(OSError):  # which a timeout is, too
            self._client.wait_for_workers(1, patience.remaining)
        bait.release()
        return self._width() > 0

    def _no_workers(self) -> str:
        longer = "a longer" if self._clock.limited else "a"
        return f"the Dask cluster has no workers; start some, or give {longer} time limit to wait"


Pool = LocalPool | DaskPool


def _packed_trial(trial: bytes, mine: Subject, base: Subject) -> TrialResult:
    """Run a trial that comes as bytes, since Dask would search a tuple for tasks of its own."""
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
