"""Small uneven mines, and the rules on geometry as their definitions state them."""

import math
import operator

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from mineopt import Study
from mineopt.io.studies.study_file import with_overrides
from mineopt.mine.blocks import gone_in
from tests.support.mines import seeds


def uneven_mine(seed, shape=(4, 3, 3), **keys):
    """With air on top, perhaps a hole under rock, a block that is gone, and two phases."""
    rng = np.random.default_rng(seed)
    x, y, z = np.indices(shape).reshape(3, -1)
    table = pd.DataFrame({"x": 10 * x, "y": 10 * y, "z": 10 * z, "tonnes": 10.0})
    table["cu_1"], table["cu_2"] = rng.exponential(0.6, (2, len(x))).round(2)
    top = z == shape[2] - 1
    table["gone"] = top & (rng.random(len(x)) < 0.1)
    table["phase"] = np.where(x + (shape[2] - 1 - z) < 3, 1, 2).astype(float)
    table.loc[(z == 0) & (rng.random(len(x)) < 0.2), "phase"] = np.nan
    corner = np.isin(x, (0, shape[0] - 1)) & np.isin(y, (0, shape[1] - 1))
    table = table[corner | (rng.random(len(x)) > np.where(top, 0.2, 0.04))]
    study = Study(
        table.sample(frac=1, random_state=rng),
        periods=3,
        discount_rate=0.1,
        blocks={"size": [10, 10, 10], "mined": "gone", "holes": "air"},
        slope={"pattern": "1:5"},
        elements={"Cu": {"grade": "cu_{s}", "unit": "%", "per": "t", "price": 1500}},
        mining={"cost": 1, "tonnes": {"max": 5 * len(x)}},
        destinations={"waste": {}, "mill": {"cost": 5, "recovery": {"Cu": 0.9}}},
    )
    return with_overrides(study, keys)


def broken_rules(study, period):
    """By key, the blocks that break it. `period` is infinite for a block that stays."""
    cell = [
        tuple(own) for own in (np.array([study.blocks[a].values for a in "xyz"]).T / 10).astype(int)
    ]
    number, gone, shape = (
        {own: b for b, own in enumerate(cell)},
        gone_in(study.blocks),
        np.max(cell, axis=0) + 1,
    )
    mined = [b for b in range(study.n_blocks) if np.isfinite(period[b])]
    mining, keys = study.settings.mining, study.settings.phases

    def when(x, y, z):
        if (x, y, z) in number:
            return None if gone[number[x, y, z]] else period[number[x, y, z]]
        return np.inf if any((x, y, above) in number for above in range(z, shape[2])) else None

    def narrow(width, fits):
        k = math.ceil(width / 10)
        return [
            b
            for b, (x, y, z) in ((b, cell[b]) for b in mined)
            if not any(
                all(
                    (own := when(i + di, j + dj, z)) is None or fits(own, period[b])
                    for di, dj in np.ndindex(k, k)
                )
                for i in range(max(x - k + 1, 0), min(x, shape[0] - k) + 1)
                for j in range(max(y - k + 1, 0), min(y, shape[1] - k) + 1)
            )
        ]

    def waiting(needs, lag=0):
        there = np.flatnonzero(~gone)
        return [b for b in mined if any(needs(b, a) and period[a] + lag > period[b] for a in there)]

    found = {}
    if mining.width:
        found["mining.width"] = narrow(mining.width, operator.eq)
    if mining.bottom_width:
        found["mining.bottom_width"] = narrow(mining.bottom_width, operator.le)
    if rate := mining.sinking_rate:
        found["mining.sinking_rate"] = waiting(
            lambda b, a: cell[a][:2] == cell[b][:2] and cell[a][2] - cell[b][2] >= rate // 10, 1
        )
    if "phase" in study.blocks:
        phase = study.blocks["phase"].values

        ahead = dict(enumerate(keys.follows or range(phase.max()), 1))

        def of(related, benches):
            return lambda b, a: (
                phase[b] > 0
                and phase[a] > 0
                and related(phase[b], phase[a])
                and cell[a][2] - cell[b][2] >= benches
            )

        found["blocks.phase"] = waiting(of(operator.eq, 1)) + [b for b in mined if not phase[b]]
        found["phases.min_lead"] = waiting(of(lambda k, j: ahead[k] == j, -keys.min_lead))
        if keys.max_lead is not None:
            found["phases.max_lead"] = waiting(of(lambda k, j: ahead[j] == k, keys.max_lead + 1))
        if keys.max_benches is not None:
            found["phases.max_benches"] = waiting(of(operator.eq, keys.max_benches), 1)
        if keys.max_active:
            active = {(period[b], phase[b]) for b in mined if phase[b]}
            found["phases.max_active"] = [
                b for b in mined if sum(t == period[b] for t, _ in active) > keys.max_active
            ]
        if keys.access is not None:
            found["phases.access"] = broken_faces(cell, np.where(gone, 0, phase), period, keys)
    return {key: own for key, own in found.items() if own}


def joined(start, among, steps):
    """The cells of `among` to which these steps lead from `start`."""
    found, waiting = set(), [start] * (start in among)
    while waiting:
        if (here := waiting.pop()) not in found:
            found.add(here)
            waiting += {tuple(map(operator.add, here, step)) for step in steps} & among
    return found


SIDES = ((1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0))


def pieces_of(cells, steps=(*SIDES, (0, 0, 1), (0, 0, -1))):
    cells, found = set(cells), []
    while cells:
        found.append(joined(min(cells), cells, steps))
        cells -= found[-1]
    return found


def broken_faces(cell, phase, period, keys):
    """The blocks that their cut's mined part does not join to its entry when they are mined."""
    number, broken = {own: b for b, own in enumerate(cell)}, []
    for k in set(phase) - {0}:
        cells = [own for own in cell if phase[number[own]] == k]
        first = keys.access[k - 1] if isinstance(keys.access, list) else keys.access
        for cut in pieces_of(cells, SIDES):
            below = max(z for *_, z in cells) - min(cut)[2]
            angle = math.radians(first + keys.turn * below)
            entry = min(
                cut,
                key=lambda c, a=angle: (
                    -round(c[0] * math.sin(a) + c[1] * math.cos(a), 6),
                    number[c],
                ),
            )
            for t in {period[number[c]] for c in cut} - {np.inf}:
                reached = joined(entry, {c for c in cut if period[number[c]] <= t}, SIDES)
                broken += [number[c] for c in cut - reached if period[number[c]] == t]
    return broken


RULES = (
    {"mining.width": 20},
    {"mining.bottom_width": 25},
    {"mining.sinking_rate": 15},
    {"mining.sinking_rate": 20},
    {"blocks.phase": "phase"},
    {"blocks.phase": "phase", "phases.min_lead": 1, "phases.max_lead": 1},
    {"blocks.phase": "phase", "phases.max_benches": 2},
    {"blocks.phase": "phase", "phases.access": 270},
    {"blocks.phase": "phase", "phases.access": [45, 180], "phases.turn": 100},
    {"blocks.phase": "phase", "phases.max_active": 1},
    {"blocks.phase": "phase", "phases.follows": [0, 0], "phases.max_lead": 1},
)


@st.composite
def ruled_mines(draw, most=2):
    keys = {}
    for own in draw(st.lists(st.sampled_from(RULES), min_size=1, max_size=most)):
        keys |= own
    return uneven_mine(draw(seeds), **keys)
