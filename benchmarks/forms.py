"""Scheduling models as other people write them, in plain Pyomo that knows nothing of mineopt.

`python -m benchmarks.forms FORM SIZE FILE.lp [SEED]` writes one. The pits of one size and seed are
the same mine, and so are the underground mines.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

Amount = Callable[[int, int], Any]


class Pit(NamedTuple):
    """Each block's tonnes, margin a tonne at the mill and predecessors, and two capacities."""

    tonnes: list[float]
    margin: list[float]
    above: list[list[int]]
    periods: range
    mining: float
    milling: float

    @classmethod
    def of(cls, size: int, seed: int) -> "Pit":
        rng, levels = np.random.default_rng(seed), size // 2
        sides = [range(k // 2, size - k // 2) for k in range(levels)]
        cells = [(i, j, k) for k, side in enumerate(sides) for i in side for j in side]
        number = {cell: b for b, cell in enumerate(cells)}
        cross = (0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)
        above = [
            [number[c] for di, dj in cross if (c := (i + di, j + dj, k - 1)) in number]
            for i, j, k in cells
        ]
        tonnes = rng.integers(2000, 3000, len(cells)).astype(float)
        richer = [0.6 + 2 * k / levels for *_, k in cells]
        margin = np.round(rng.lognormal(1.6, 0.9, len(cells)) * richer - 8, 2)
        periods = range(max(4, size // 4))
        mining = round(0.9 * tonnes.sum() / len(periods))
        return cls(tonnes.tolist(), margin.tolist(), above, periods, mining, round(0.3 * mining))

    def start(self) -> tuple[Any, range]:
        model = pyo.ConcreteModel()
        model.rows = pyo.ConstraintList()
        return model, range(len(self.tonnes))

    def finish(self, model: Any, mined: Amount, milled: Amount, sense: int = pyo.maximize) -> Any:
        """Add the capacities and the objective, given the shares that are mined and milled."""
        tonnes = list(enumerate(self.tonnes))
        for t in self.periods:
            model.rows.add(sum(w * mined(b, t) for b, w in tonnes) <= self.mining)
            model.rows.add(sum(w * milled(b, t) for b, w in tonnes) <= self.milling)
        npv = sum(
            w * (self.margin[b] * milled(b, t) - 1.5 * mined(b, t)) / 1.1**t
            for b, w in tonnes
            for t in self.periods
        )
        model.npv = pyo.Objective(expr=npv if sense == pyo.maximize else -npv, sense=sense)
        return model


def split(size: int, seed: int = 0) -> Any:
    """Binary "mined by" variables, tied by equalities to shares for the dump and the mill."""
    pit = Pit.of(size, seed)
    m, blocks = pit.start()
    m.gone = pyo.Var(blocks, pit.periods, within=pyo.Binary)
    m.dump, m.mill = (pyo.Var(blocks, pit.periods, bounds=(0, 1)) for _ in range(2))
    for b, t in m.gone:
        for a in pit.above[b]:
            m.rows.add(m.gone[b, t] <= m.gone[a, t])
        if t:
            m.rows.add(m.gone[b, t - 1] <= m.gone[b, t])
        m.rows.add(m.dump[b, t] + m.mill[b, t] == m.gone[b, t] - (m.gone[b, t - 1] if t else 0))
    return pit.finish(m, lambda b, t: m.dump[b, t] + m.mill[b, t], lambda b, t: m.mill[b, t])


def partial_blocks(size: int, seed: int = 0, flag: str = "finished") -> Any:
    """A block may be dug over several periods, once those above it are finished."""
    pit = Pit.of(size, seed)
    m, blocks = pit.start()
    m.flag = pyo.Var(blocks, pit.periods, within=pyo.Binary)
    m.dug, m.mill = (pyo.Var(blocks, pit.periods, bounds=(0, 1)) for _ in range(2))

    def so_far(b: int, t: int) -> Any:
        return sum(m.dug[b, u] for u in range(t + 1))

    for b, t in m.flag:
        m.rows.add(m.mill[b, t] <= m.dug[b, t])
        if flag == "finished":
            m.rows.add(m.flag[b, t] <= so_far(b, t))
            for a in pit.above[b]:
                m.rows.add(so_far(b, t) <= m.flag[a, t])
        else:
            m.rows.add(so_far(b, t) <= m.flag[b, t])
            for a in pit.above[b]:
                m.rows.add(m.flag[b, t] <= so_far(a, t))
            if t:
                m.rows.add(m.flag[b, t - 1] <= m.flag[b, t])
        if t == pit.periods[-1]:
            m.rows.add(so_far(b, t) <= 1)
    return pit.finish(m, lambda b, t: m.dug[b, t], lambda b, t: m.mill[b, t])


def textbook(size: int, seed: int = 0, precedence: str = "sums") -> Any:
    """Binary "mined at" variables, and the tonnes that go to the mill. It minimises a cost."""
    pit = Pit.of(size, seed)
    m, blocks = pit.start()
    m.mined = pyo.Var(pit.periods, blocks, within=pyo.Binary)
    m.milled = pyo.Var(pit.periods, blocks, within=pyo.NonNegativeReals)

    def so_far(b: int, t: int) -> Any:
        return sum(m.mined[u, b] for u in range(t + 1))

    for b in blocks:
        m.rows.add(so_far(b, pit.periods[-1]) <= 1)
    for t, b in m.mined:
        m.rows.add(m.milled[t, b] <= pit.tonnes[b] * m.mined[t, b])
        if precedence == "aggregated" and (above := pit.above[b]):
            m.rows.add(len(above) * m.mined[t, b] <= sum(so_far(a, t) for a in above))
        for a in pit.above[b] if precedence != "aggregated" else ():
            m.rows.add((so_far(b, t) if precedence == "sums" else m.mined[t, b]) <= so_far(a, t))
    shares = lambda b, t: m.mined[t, b], lambda b, t: m.milled[t, b] / pit.tonnes[b]
    return pit.finish(m, *shares, pyo.minimize)


def destinations(size: int, seed: int = 0) -> Any:
    """A binary for each block, destination and period. Only ore may go to the mill."""
    pit = Pit.of(size, seed)
    m, blocks = pit.start()
    places = [["dump", "mill"][: 1 + (margin > 0)] for margin in pit.margin]
    m.sent = pyo.Var([(b, d) for b in blocks for d in places[b]], pit.periods, within=pyo.Binary)

    def mined(b: int, *periods: int) -> Any:
        return sum(m.sent[b, d, t] for t in periods for d in places[b])

    for b in blocks:
        m.rows.add(mined(b, *pit.periods) <= 1)
        for a, t in ((a, t) for a in pit.above[b] for t in pit.periods):
            m.rows.add(mined(b, *range(t + 1)) <= mined(a, *range(t + 1)))
    return pit.finish(m, mined, lambda b, t: m.sent[b, "mill", t] if pit.margin[b] > 0 else 0)


def by_destination(size: int, seed: int = 0) -> Any:
    """A binary for whether a block has gone to each destination by each period."""
    pit = Pit.of(size, seed)
    m, blocks = pit.start()
    m.sent = pyo.Var(blocks, ["dump", "mill"], pit.periods, within=pyo.Binary)

    def sent(b: int, d: str, t: int) -> Any:
        return m.sent[b, d, t] - (m.sent[b, d, t - 1] if t else 0)

    for b, d, t in m.sent:
        m.rows.add(sent(b, d, t) >= 0)
    for b in blocks:
        gone = [m.sent[b, "dump", t] + m.sent[b, "mill", t] for t in pit.periods]
        m.rows.add(gone[-1] <= 1)
        for a, t in ((a, t) for a in pit.above[b] for t in pit.periods):
            m.rows.add(gone[t] <= m.sent[a, "dump", t] + m.sent[a, "mill", t])
    return pit.finish(
        m, lambda b, t: sent(b, "dump", t) + sent(b, "mill", t), lambda b, t: sent(b, "mill", t)
    )


class Underground(NamedTuple):
    """A decline, and on each level drives, stopes and backfill, for three scarce crews."""

    jobs: list[tuple[int, float, tuple[float, ...]]]
    """Each one's duration, value, and use of each crew."""
    needs: list[tuple[int, int, int]]
    """A job, a predecessor, and the periods from the start of that to its own."""
    crews: list[int]

    @classmethod
    def of(cls, size: int, seed: int, panels: int = 14) -> "Underground":
        rng, levels, mine = np.random.default_rng(seed), 4 * size, cls([], [], [])

        def add(length: int, value: float, use: Any, *after: tuple[int | None, int]) -> int:
            job = len(mine.jobs)
            mine.jobs.append((length, value, use))
            mine.needs.extend((job, p, mine.jobs[p][0] + lag) for p, lag in after if p is not None)
            return job

        decline = portal = None
        for level in range(levels):
            decline = drive = add(1, -60, (1, 0, 0), (decline if level % 5 else portal, 0))
            portal, fill = (portal if level % 5 else decline), None
            for panel in range(panels):
                drive = add(1, -25 * rng.uniform(0.7, 1.3), (1, 0, 0), (drive, 0))
                length = int(rng.integers(1, 4))
                value, ore = length * (rng.lognormal(4.2, 0.7) - 30), rng.uniform(0.7, 1.3)
                stope = add(
                    length, value, (0, ore, 0), (drive, 0), (fill if panel % 3 else None, 1)
                )
                fill = add(1, -10, (0, 0, 1), (stope, 0))
        shares = 0.9, 1.1, 0.5
        return mine._replace(crews=[max(round(0.005 * s * levels * panels), 2) for s in shares])

    def limit_crews(self, model: Any, periods: range, busy: Amount) -> None:
        for t, (crew, most) in ((t, each) for t in periods for each in enumerate(self.crews)):
            used = sum(use[crew] * busy(j, t) for j, (*_, use) in enumerate(self.jobs) if use[crew])
            if not pyo.is_constant(used):
                model.rows.add(used <= most)


def underground(size: int, seed: int = 0) -> Any:
    """Binary "started by" variables, with durations and lags."""
    mine, periods, m = Underground.of(size, seed), range(30), pyo.ConcreteModel()
    m.started = pyo.Var(range(len(mine.jobs)), periods, within=pyo.Binary)
    m.rows = pyo.ConstraintList()

    def by(j: int, t: int) -> Any:
        return m.started[j, t] if t >= 0 else 0

    for t in periods:
        for j in range(len(mine.jobs)) if t else ():
            m.rows.add(by(j, t - 1) <= by(j, t))
        for j, before, lag in mine.needs:
            m.rows.add(by(j, t) <= by(before, t - lag))
    mine.limit_crews(m, periods, lambda j, t: by(j, t) - by(j, t - mine.jobs[j][0]))
    npv = sum(mine.jobs[j][1] * 0.98**t * (by(j, t) - by(j, t - 1)) for j, t in m.started)
    m.npv = pyo.Objective(expr=npv, sense=pyo.maximize)
    return m


def project(size: int, seed: int = 0, precedence: str = "starts") -> Any:
    """Every job starts once within its time window, for the least weighted sum of start times."""
    mine, m = Underground.of(1, seed, size), pyo.ConcreteModel()
    periods, jobs = range(8 * size + 12), range(len(mine.jobs))
    first, last = [0 for _ in jobs], [len(periods) - length for length, *_ in mine.jobs]
    for j, before, lag in mine.needs:
        first[j] = max(first[j], first[before] + lag)
    for j, before, lag in reversed(mine.needs):
        last[before] = min(last[before], last[j] - lag)
    window = [range(first[j], last[j] + 1) for j in jobs]
    m.starts = pyo.Var([(j, t) for j in jobs for t in window[j]], within=pyo.Binary)
    m.rows = pyo.ConstraintList()

    def within(j: int, early: int, late: int) -> Any:
        return sum(m.starts[j, t] for t in window[j] if early <= t <= late)

    def start(j: int) -> Any:
        return sum(t * m.starts[j, t] for t in window[j])

    for j in jobs:
        m.rows.add(within(j, 0, len(periods)) == 1)
    for j, before, lag in mine.needs:
        if precedence == "starts":
            m.rows.add(start(j) >= start(before) + lag)
        for t in range(first[j], last[before] + lag) if precedence != "starts" else ():
            m.rows.add(within(j, 0, t) + within(before, t - lag + 1, len(periods)) <= 1)
    mine.limit_crews(m, periods, lambda j, t: within(j, t - mine.jobs[j][0] + 1, t))
    m.delay = pyo.Objective(expr=sum(max(mine.jobs[j][1], 1) * start(j) for j in jobs))
    return m


FORMS: dict[str, Callable[..., Any]] = {
    "split": split,
    "partial": partial_blocks,
    "started": partial(partial_blocks, flag="started"),
    "textbook": textbook,
    "weak": partial(textbook, precedence="weak"),
    "aggregated": partial(textbook, precedence="aggregated"),
    "destinations": destinations,
    "by-destination": by_destination,
    "underground": underground,
    "project": project,
    "conflicts": partial(project, precedence="conflicts"),
}

if __name__ == "__main__":
    form, size, path, *seed = sys.argv[1:]
    model = FORMS[form](int(size), *map(int, seed))
    model.write(path, io_options={"symbolic_solver_labels": True})
