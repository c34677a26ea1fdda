"""`past.json`: what a plan has mined and piled before the first period of a replanned study."""

from collections.abc import Sized
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, Field, NonNegativeInt, PositiveInt, ValidationError, model_validator

from mineopt.io.files import read_text
from mineopt.io.studies.ground import Past
from mineopt.mine.labels import AXES, blocks_at, has_coordinates
from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.errors import InputError


class Lot(BaseModel):
    """The shares of the mined blocks and of the opening parcels that a route left on a pile."""

    route: tuple[str, ...]
    blocks: list[float]
    parcels: list[float]


class Placed(BaseModel):
    """Some blocks, with what finds them again after a new order of the table."""

    block: list[NonNegativeInt]
    centres: list[tuple[float, float, float]] | None
    deposit: list[str] | None

    @staticmethod
    def places(block: Ints, mine: Mine) -> dict[str, Any]:
        columns = mine.blocks.variables
        return {
            "block": block.tolist(),
            "centres": np.transpose([columns[a].values[block] for a in AXES]).tolist()
            if has_coordinates(mine)
            else None,
            "deposit": columns["deposit"].values[block].tolist() if "deposit" in columns else None,
        }

    def check_lengths(self, *others: Sized) -> Self:
        lists = self.centres, self.deposit, *others
        if any(each is not None and len(each) != len(self.block) for each in lists):
            raise ValueError("its lists differ in length")
        return self

    def found_in(self, mine: Mine, kind: str) -> Ints:
        """Find the blocks in a mine, by their centres if both have any."""
        block: Ints = np.array(self.block, np.int64)
        if self.centres and has_coordinates(mine):
            deposits = np.array(self.deposit, object) if self.deposit else None
            block = blocks_at(mine, np.transpose(self.centres), block, deposits)
        if len(lost := np.flatnonzero((block < 0) | (block >= mine.n_blocks))):
            which = self.centres[lost[0]] if self.centres else self.block[lost[0]]
            raise InputError(f"{mine.origin}: past: the {kind} block {which} is not in the table")
        return block


class SavedPhases(Placed):
    """The blocks that have a phase, or -1 in a deposit that is mined freely."""

    phase: list[Annotated[int, Field(ge=-1, lt=2**31)]]

    @model_validator(mode="after")
    def _has_even_lists(self) -> Self:
        return self.check_lengths(self.phase)

    @classmethod
    def of(cls, phase: Ints, mine: Mine) -> Self:
        return cls(**cls.places(np.flatnonzero(phase), mine), phase=phase[phase != 0].tolist())

    def on(self, mine: Mine) -> Ints:
        phase = np.zeros(mine.n_blocks, np.int32)
        phase[self.found_in(mine, "phased")] = self.phase
        return phase


class SavedPast(Placed):
    """A `Past` whose lists go by the mined blocks."""

    periods: PositiveInt
    waited: list[NonNegativeInt]
    piles: dict[str, list[list[float]]]
    lots: list[Lot]
    parcels: dict[str, list[bool]]
    levels: dict[str, list[list[float]]]
    phases: SavedPhases | None = None

    @model_validator(mode="after")
    def _has_even_lists(self) -> Self:
        lots = (lot.blocks for lot in self.lots)
        return self.check_lengths(self.waited, *self.piles.values(), *lots)

    @classmethod
    def of(cls, past: Past, mine: Mine) -> Self:
        assert past.waited is not None
        block = np.flatnonzero(past.mined)
        return cls(
            **cls.places(block, mine),
            periods=past.periods,
            phases=None if past.phase is None else SavedPhases.of(past.phase, mine),
            waited=past.waited[block].tolist(),
            piles={plant: shares[block].tolist() for plant, shares in past.piles.items()},
            lots=[
                Lot(route=route, blocks=lot[block].tolist(), parcels=lot[mine.n_blocks :].tolist())
                for route, lot in (past.lots or {}).items()
            ],
            parcels={plant: left.tolist() for plant, left in (past.parcels or {}).items()},
            levels={key: table.tolist() for key, table in past.levels.items()},
        )

    def on(self, mine: Mine) -> Past:
        block = self.found_in(mine, "mined")

        def spread(given: object) -> Floats:
            figures = np.array(given, float)
            table = np.zeros((mine.n_blocks, *figures.shape[1:]))
            table[block] = figures
            return table

        return Past(
            self.periods,
            spread(np.ones(len(block))) > 0,
            {plant: spread(shares) for plant, shares in self.piles.items()},
            {key: np.array(table) for key, table in self.levels.items()},
            spread(self.waited).astype(np.int64),
            {plant: np.array(left, bool) for plant, left in self.parcels.items()},
            {lot.route: np.append(spread(lot.blocks), lot.parcels) for lot in self.lots},
            self.phases.on(mine) if self.phases else None,
        )


def read_past(path: Path) -> SavedPast:
    try:
        return SavedPast.model_validate_json(read_text(path))
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"]))
        raise InputError(f"{path}: is not as replan wrote it: {where} {fault['msg']}") from None
