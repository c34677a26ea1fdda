"""Making a built model fit to be printed: a `doc` on each constraint, and no empty component."""

from collections.abc import Mapping
from typing import Any, NoReturn

import pyomo.core as pyo

from mineopt.models.components.lazy import Lazy
from mineopt.runtime.errors import InputError

MEANINGS = {
    "chain": "A block's variables never fall along its chain, so it is mined at most once",
    "reserve": "A block is mined at most once",
    "routing": "A block that is mined goes to its destinations in full",
    "slope": "A block is mined no sooner than its predecessors",
    "released": "A block is not mined before its earliest period",
    "deadline": "The blocks that are due by a period are mined by then",
    "best_destinations": "A block goes to its most valuable destination",
    "cut_off": "A destination gets no block that is below its cut-off",
    "taxed": "Income less the losses carried forward is taxed, and no tax is paid back",
    "minimum": "An amount reaches its minimum, or pays for the shortfall",
    "maximum": "An amount keeps to its maximum, or pays for the excess",
    "max_change": "An amount changes by a limited step from one period to the next",
    "max_cumulative": "An amount has a limit over all periods together",
    "resource": "A resource stays within its limits",
    "general": "A general side constraint of the MineLib file holds",
    "sinking": "The pit deepens no faster than the sinking rate",
    "phase_order": "Each phase is mined bench by bench, and keeps its lead",
    "unphased": "A block with no phase stays",
    "face_reached": "A mined block keeps a share of a flow from its cut's entry",
    "face_passes": "The flow from a cut's entry passes through mined blocks alone",
    "face_adjoins": "A mined block other than its cut's entry has a mined neighbour",
    "is_active": "A phase is active in a period in which any of it is mined",
    "max_active": "A limited number of phases are active in one period",
    "is_mined": "A square counts only if all its blocks are mined",
    "in_a_square": "A mined block lies in a square that counts",
    "stays_closed": "A mine that has closed stays closed",
    "operates": "The mine is open while anything is mined or processed",
    "most_bought": "An investment is bought a limited number of times",
    "falls_short": "A scenario's shortfall is how far its NPV lies below the value at risk",
    "plant_capacity": "A plant's feed, after its pile's flows, keeps to its capacity",
    "pile_balance": "A pile holds what it held, with what came in and without what went out",
    "pile_supply": "Only ore that was mined for the plant goes on its pile",
    "pile_capacity": "A pile keeps to its capacity",
    "stays_open": "A pile stays open until it is processed",
    "opens": "A pile that receives a block is open",
    "max_open": "A limited number of piles are open at once",
    "uses": "A pile that receives a block is used",
    "max_total": "A limited number of piles are ever used",
    "piled_once": "Ore that an old plan left on a pile is not piled again",
    "max_age": "Ore that an old plan left on a pile is processed in time",
    "shares": "A plant's output is divided in full, and a pile gives no more than it holds",
    "balance": "What leaves a plant or a pile is what has reached it",
    "conserved": "The parts of a load are no more than the load",
    "mixing": "A link carries its share of every amount in a load",
    "storage_capacity": "A pile keeps to its capacity",
    "reclaims": "The mine is open while anything is taken off a pile",
    "stays_mined_out": "A deposit that has closed stays closed",
    "is_worked": "A deposit is open while anything is mined in it",
    "is_taken": "The period's production is summed over its blocks",
    "is_left": "What is not produced in this period is left for later",
    "objective": "The value to maximise",
}
"""What each constraint says, by its own name."""


def cite(model: Any, paper: str, numbers: Mapping[str, str]) -> None:
    """Note each constraint's equation number, which `numbers` has by the constraint's full name."""
    for each in model.component_objects((pyo.Constraint, pyo.Objective)):
        each.doc = f"{numbers[each.name]} of {paper}" if each.name in numbers else f"Not in {paper}"


def finish(model: Any) -> None:
    """Describe and record our constraints, and take the empty components out of the model."""
    for each in model.component_objects((pyo.Constraint, pyo.Objective)):
        each.doc = ": ".join(filter(None, (each.doc, MEANINGS[each.local_name])))
    for block in list(model.component_objects(pyo.Block)):
        _detach_empty(block)
        if not block.component_map(pyo.Constraint):
            _detach(block)
            vars(block)["add_component"] = _refuse_addition
    _detach_empty(model)
    for constraint in model.component_objects(pyo.Constraint):
        model.limit_of.setdefault(constraint, ())


def _detach_empty(block: Any) -> None:
    kinds = (pyo.Set, pyo.Param, pyo.Var, pyo.Expression, pyo.Constraint)
    for each in list(block.component_objects(kinds, descend_into=False)):
        endless = each.is_indexed() and not each.index_set().isfinite()
        is_lazy = isinstance(each, Lazy)
        if not (endless or len(each.index_set() if is_lazy else each)):
            _detach(each)


def _detach(component: Any) -> None:
    """Leave a component as a plain attribute, so that one rule can loop over it in any study."""
    block, name = component.parent_block(), component.local_name
    block.del_component(component)
    vars(block)[name] = component


def _refuse_addition(name: str, _: object) -> NoReturn:
    raise InputError(f"{name}: the study has no such limits, so add this to the model itself")
