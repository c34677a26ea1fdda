"""A deterministic study as MineLib files."""

from collections.abc import Iterable, Iterator

import numpy as np

from mineopt.io.minelib.sections import OBJECTIVE, RESOURCE_LIMITS, RESOURCE_USE
from mineopt.mine.labels import has_coordinates
from mineopt.mine.mine import Mine
from mineopt.mine.resources import Resource, by_key
from mineopt.mine.settings import Limit
from mineopt.runtime.arrays import Floats, Ints

FORBIDDEN_VALUE = -5e19


def minelib_texts(study: Mine, kind: str) -> dict[str, str]:
    """Return the text of each file, by its suffix, for a study of one scenario and hard limits.

    MineLib leaves the first period undiscounted, so the values are discounted to it. A block that
    is mined out has no value, and no other block needs it.
    """
    rate, routed = study.settings.discount_rate, kind == "pcpsp"
    if (years := float(np.max(study.settings.period_length))) != 1:
        rate = (1 + rate) ** years - 1
    values = np.where(study.allowed, study.values * study.discount[0], FORBIDDEN_VALUE)
    best = study.best_routing()[1][:, None]
    name = "".join(c if c.isalnum() else "_" for c in study.name)
    lines = [f"NAME: {name}", f"TYPE: {kind.upper()}", f"NBLOCKS: {study.n_blocks}"]
    resources = [] if kind == "upit" else list(_resources(study))
    if kind != "upit":
        lines += [f"NPERIODS: {study.n_periods}", *[f"NDESTINATIONS: {values.shape[1]}"] * routed]
        lines += [f"NRESOURCE_SIDE_CONSTRAINTS: {len(resources)}"]
        lines += [*["NGENERAL_SIDE_CONSTRAINTS: 0"] * routed, f"DISCOUNT_RATE: {rate!r}"]
    table = values if routed else np.take_along_axis(values, best, 1)
    lines += [f"{OBJECTIVE}:", *(_line(b, *row) for b, row in enumerate(table.tolist()))]
    if resources:
        lines += [f"{RESOURCE_LIMITS}:", *_limits(resources), f"{RESOURCE_USE}:"]
        use = np.stack([each.use for each in resources], axis=-1)
        use = use if routed else np.take_along_axis(use, best[..., None], 1)[:, 0]
        at = np.argwhere(use)
        lines += map(_line, *at.T.tolist(), use[tuple(at.T)].tolist())
    return {f".{kind}": _text([*lines, "EOF"]), ".prec": _slopes(study), ".blocks": _blocks(study)}


def _resources(study: Mine) -> Iterator[Resource]:
    periods, tonnes, names = study.n_periods, study.tonnes[:, :1], list(study.destinations)

    def bounded(use: Floats, limit: Limit | None) -> Iterator[Resource]:
        if limit is not None:
            sides = limit.lower(periods), limit.upper(periods)
            yield Resource(np.broadcast_to(use, study.values.shape), *sides)

    yield from bounded(tonnes, study.settings.mining.tonnes)
    for name, span, own in study.deposits:
        inside = np.isin(np.arange(study.n_blocks), np.r_[span])[:, None]
        yield from bounded(tonnes * inside, own.settings.mining.tonnes if name else None)
    for name, place in study.destinations.items():
        yield from bounded(fed := _reaching(study, name), place.tonnes)
        for element, limit in place.grades.items():
            for levels, floor in ((limit.lower(periods), True), (limit.upper(periods), False)):
                # A resource has the same coefficients in every period: one for each level.
                for level in np.unique(levels[np.isfinite(levels)]):
                    held, free = np.where(levels == level, 0, np.inf), np.full(periods, np.inf)
                    use = _reaching(study, name, element) - level * fed
                    yield Resource(use, -held, free) if floor else Resource(use, -free, held)
    for name, metal in study.settings.elements.items():
        sold = np.zeros(study.values.shape)
        for d, (seller, place) in enumerate(study.destinations.items()):
            if callable(recovery := study.economics.recovery(seller, name)):
                sold[:, d] += recovery(slice(1))[:, 0] * (not place.feeds)
            elif not place.feeds:
                sold += recovery * _reaching(study, seller, name)
        yield from bounded(sold * metal.metal_factor, metal.refining)
    for terms in by_key(study.attribute_limits).values():
        uses = [each.amounts[:, :1] * np.isin(names, each.destinations or names) for each in terms]
        yield from bounded(np.sum(uses, axis=0), terms[0].limit)


def _reaching(study: Mine, destination: str, element: str | None = None) -> Floats:
    """Return the tonnes, or tonnes x grade, that a destination gets, by block and its first one."""
    found = np.zeros(study.values.shape)
    for route in study.flowsheet.into(destination):
        factor, part = study.economics.carried(route, element)
        found[:, list(study.destinations).index(route[0])] = (
            factor * study.economics.amounts(part)(slice(1))[:, 0]
        )
    return found


def _limits(resources: list[Resource]) -> Iterator[str]:
    for r, (_, lower, upper) in enumerate(resources):
        for t, (low, high) in enumerate(zip((lower + 0.0).tolist(), upper.tolist(), strict=True)):
            if low == -np.inf:
                yield _line(r, t, "L", min(high, -FORBIDDEN_VALUE))
            else:
                yield _line(r, t, "G", low) if high == np.inf else _line(r, t, "I", low, high)


def _slopes(study: Mine) -> str:
    first, last, steps = study.precedence.predecessors[:3]
    return _text(
        _line(block, stop - start, *(block + steps[start:stop]).tolist())
        for block, (start, stop) in enumerate(zip(first.tolist(), last.tolist(), strict=True))
    )


def _blocks(study: Mine) -> str:
    cells: Ints = np.zeros((3, study.n_blocks), np.int64)
    if study.grid:
        cells = study.grid.cells(np.array([study.blocks[axis].values for axis in "xyz"]))
    elif study.settings.deposits and has_coordinates(study):
        cells = study.cells.place
    columns = [study.tonnes[:, 0], *(study.grade(name)[:, 0] for name in study.settings.elements)]
    return _text(map(_line, range(study.n_blocks), *cells.tolist(), *(c.tolist() for c in columns)))


def _line(*fields: object) -> str:
    return " ".join(map(str, fields))


def _text(lines: Iterable[str]) -> str:
    return "\n".join(lines) + "\n"
