"""`mineopt.compare`."""

import itertools
import logging
import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from mineopt.api.common.formulations import GivenRules, as_rules
from mineopt.api.common.linear_models import ModelFile, is_a_model
from mineopt.api.common.options import (
    MOST_THREADS,
    Listener,
    Source,
    as_mine,
    cores,
    is_pyomo,
    refuse_for_a_model,
    start_run,
)
from mineopt.api.common.sensitivity import changed_mines, with_kept_schedules
from mineopt.api.common.sweeps import warm_starts
from mineopt.api.common.trials import Subject, Trial, digest_of, fingerprint
from mineopt.api.common.workers import Task, open_pool
from mineopt.backends import BACKENDS, open_backend
from mineopt.backends.licences import gurobi_environments
from mineopt.backends.settings import LogTarget, SolverOptions, open_log, options_for
from mineopt.heuristics.registry import HEURISTICS, summaries
from mineopt.io.comparisons import ComparisonFolder
from mineopt.io.folders import as_output
from mineopt.io.studies.study_file import with_overrides
from mineopt.mine.mine import Mine
from mineopt.models.registry import choose_formulation
from mineopt.report.comparison import comparison_html
from mineopt.results.comparison import BASE, SENSITIVITY, Comparison
from mineopt.results.result import Result
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import BackendError, InputError, check_choice, check_count
from mineopt.runtime.run import Run

log = logging.getLogger(__name__)

MOST_RUNS = 10_000
START_UP = 3.0
"""The seconds of a time limit that go to starting processes and writing the tables."""


def compare(
    mine: Source,
    formulations: str | Sequence[str] | None = None,
    *,
    methods: str | Sequence[str] = "auto",
    backends: str | Sequence[str] = "highs",
    seeds: int | Sequence[int] = 0,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    time_limit: float | Clock | None = None,
    run_limit: float | None = None,
    gap: float = 1e-6,
    threads: int = 1,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    progress: Listener | None = None,
    solver_options: SolverOptions = None,
    solver_log: LogTarget = None,
    rules: GivenRules = None,
    sensitivity: Mapping[str, float] | None = None,
) -> Comparison:
    """Solve every combination of formulations, methods, backends, seeds and swept study keys.

    Parameters
    ----------
    mine, gap, progress, rules
        As for `solve`. The path of an `.lp` or `.mps` file takes the methods `auto` and `mip`.
    formulations, methods, backends, seeds
        One of each, or a list. A run that fails is a row with its reason.
    sweep
        Study keys with their values, such as ``{"elements.Cu.price": [3.0, 3.5, 4.0]}``.
    sensitivity
        The share by which to lower and raise each of `price`, `cost`, `mining_cost`,
        `processing_cost` and `recovery`, or one key of these: ``{"price": 0.1}``. Each change is
        solved anew, and is also scored with the schedule of the study as it is.
    time_limit, run_limit
        Seconds for the whole comparison, which the runs share evenly; or else for each run.
    threads
        For each run.
    workers
        Local processes; by default as many as the cores allow. Unless this is given, they take
        turns at Gurobi, as each would take a session of its licence.
    scheduler
        A Dask client, or a scheduler's address, to use in place of local processes.
    out
        A folder for the tables, the report and each run's result. A run that it holds is not made
        again, unless its inputs have changed.
    solver_options
        As for `solve`. A name such as ``gurobi:MIPFocus`` goes to that backend alone.
    solver_log
        As for `solve`. Each run's log is added, under a heading, when the run ends.

    Returns
    -------
    Comparison
        With a row for each run, also as the DataFrame `table`.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> found = mineopt.compare(study, "conventional", methods="mip", sweep={"mining.cost": [1, 2]})
    >>> found.table["mining.cost"].tolist()
    [1, 2]
    """
    run = start_run(time_limit, progress, gap, 0, threads)
    _check_limits(run, run_limit, workers, scheduler)
    if sensitivity and sweep:
        raise InputError("give a sweep or a sensitivity analysis, not both")
    varying = {"sweep": sweep or None, "sensitivity": sensitivity or None}
    base = _base(mine, formulations=formulations, rules=rules, **varying)
    changed = changed_mines(base, sensitivity) if sensitivity and isinstance(base, Mine) else {}
    sweep = {SENSITIVITY: list(changed)} if changed else sweep
    trials = _trials(base, formulations, methods, backends, seeds, sweep or {})
    if rules is not None:
        ruled = as_rules(rules)
        trials = [trial._replace(rules=ruled) for trial in trials]
    by_backend = _solver_options({trial.backend for trial in trials}, solver_options)
    varied: dict[str, Subject | str] = {repr({SENSITIVITY: n}): m for n, m in changed.items()}
    mines = varied or _swept_mines(base, trials)
    folder = ComparisonFolder(as_output(out)) if out is not None else None
    digests = {
        key: each if isinstance(each, str) else digest_of(each) for key, each in mines.items()
    }
    limits = run_limit or (run.clock.limit, len(trials) * run.clock.limited)
    shared = digest_of(base), gap, threads, limits
    names = [
        fingerprint(t, digests[repr(t.swept)], *shared, *sorted(by_backend[t.backend].items()))
        for t in trials
    ]

    rows: dict[int, dict[str, Any]] = {}
    bases: dict[int, Result] = {}
    for number, trial in enumerate(trials):
        if isinstance(fault := mines[repr(trial.swept)], str):
            rows[number] = trial.failed(fault).row
        elif folder and trial.built_in and (row := folder.finished(names[number])):
            rows[number] = row
            if trial.swept == {SENSITIVITY: BASE}:
                bases[number] = folder.result(names[number])
    if reused := sum("run" in row for row in rows.values()):
        log.info(
            "%d of %d runs were finished already, and are not made again.", reused, len(trials)
        )

    pending = [number for number in range(len(trials)) if number not in rows]
    width = workers or max(cores() // threads, 1)
    with (
        open_log(solver_log) as sink,
        open_pool(width, workers or gurobi_environments(), scheduler, run.clock) as pool,
    ):
        waiting = [trials[number] for number in pending]
        start_of = warm_starts(waiting, mines, lambda t: by_backend[t.backend], run, run_limit)
        rounds = pool.rounds(waiting)
        share = max(run.clock.remaining - START_UP, 1) / max(rounds, 1)
        limit = share if run.clock.limited else run_limit
        tasks: list[Task] = []
        for trial in waiting:
            options: dict[str, Any] = {"time_limit": limit, "gap": gap, "threads": threads}
            options |= {"solver_options": by_backend[trial.backend], "start": start_of(trial)}
            ready = trial._replace(options=options, logged=sink is not None)
            tasks.append((ready, mines[repr(trial.swept)], base))  # type: ignore[arg-type]
        run.progress.report("comparing", f"{len(rows)} of {len(trials)} runs done")
        for at, (row, result, text) in pool.run(tasks):
            number = pending[at]
            rows[number] = folder.keep(names[number], row, result) if folder and result else row
            if result and trials[number].swept == {SENSITIVITY: BASE}:
                bases[number] = result
            if sink:
                labels = ", ".join(map(str, trials[number].labels().values()))
                sink.write(f"\n==== Run {number + 1}: {labels}\n{text}")
            run.progress.report("comparing", f"{len(rows)} of {len(trials)} runs done")

    if changed:
        with_kept_schedules(rows, trials, changed, bases)
    found = Comparison(base.name, tuple(sweep or ()), tuple(rows[n] for n in sorted(rows)))
    if folder:
        folder.write(found, comparison_html(found))
    return found


def _base(source: Source, **for_a_mine: object) -> Subject:
    if is_pyomo(source):
        raise InputError("compare takes a Pyomo model as a file; write one with mineopt.export")
    if isinstance(source, Mine) or not is_a_model(source):
        return as_mine(source)
    refuse_for_a_model(**for_a_mine)
    return ModelFile.at(source)


def _check_limits(run: Run, run_limit: float | None, workers: int | None, scheduler: Any) -> None:
    start_run(run_limit, None)
    if run_limit and run.clock.limited:
        raise InputError("give a time limit for the whole comparison or one for each run, not both")
    if workers is not None and scheduler is not None:
        raise InputError("workers counts local processes; a scheduler has its own")
    if workers is not None:
        check_count("workers", workers, 1, MOST_THREADS)


def _trials(
    base: Subject,
    formulations: Any,
    methods: Any,
    backends: Any,
    seeds: Any,
    sweep: Mapping[str, Any],
) -> list[Trial]:
    def listed(what: str, given: Any) -> list[Any]:
        one = isinstance(given, str | Mapping) or not hasattr(given, "__iter__")
        if not (items := [given] if one else list(given)):
            raise InputError(f"{what}: needs at least one value")
        plain = (item.item() if hasattr(item, "item") else item for item in items)
        return list({repr(item): item for item in plain}.values())

    chosen = [
        choose_formulation(base, name) if isinstance(base, Mine) else None
        for name in listed("formulations", formulations)
    ]
    axes = [
        listed(*each) for each in (("methods", methods), ("backends", backends), ("seeds", seeds))
    ]
    for what, names, known in (("method", axes[0], summaries()), ("backend", axes[1], BACKENDS)):
        for name in names:
            check_choice(what, name, known)
    for seed in axes[2]:
        start_run(None, None, seed=seed)
    values = [listed(key, each) for key, each in sweep.items()]
    if (count := math.prod(map(len, (chosen, *axes, *values)))) > MOST_RUNS:
        raise InputError(f"that makes {count:,} runs, and the limit is {MOST_RUNS:,}")
    sweeps = [dict(zip(sweep, each, strict=True)) for each in itertools.product(*values)]
    return [
        Trial(f, m, b, s, swept, {}, heuristic=HEURISTICS.get(m))
        for swept, f, m, b, s in itertools.product(sweeps, chosen, *axes)
    ]


def _solver_options(backends: set[str], given: SolverOptions) -> dict[str, dict[str, Any]]:
    """Return each backend's options. A wrong one is refused here, before any run starts."""
    options = {name: options_for(name, given, backends) for name in sorted(backends)}
    for name in (name for name in options if options[name]):
        try:
            with suppress(BackendError):
                open_backend(name, options=options[name]).close()
        except InputError as error:
            advice = ". To give an option to one backend, write BACKEND:NAME=VALUE"
            raise InputError(f"{error}{advice * (len(backends) > 1)}") from None
    return options


def _swept_mines(base: Subject, trials: list[Trial]) -> dict[str, Subject | str]:
    """Return each swept mine, or what is wrong with it, by the `repr` of its swept keys."""
    mines: dict[str, Subject | str] = {}
    for swept in (trial.swept for trial in trials if repr(trial.swept) not in mines):
        try:
            mine = with_overrides(base, swept) if swept and isinstance(base, Mine) else base
            mines[repr(swept)] = mine
        except InputError as error:
            mines[repr(swept)] = str(error)
    if all(isinstance(each, str) for each in mines.values()):
        raise InputError(next(iter(mines.values())))
    return mines
