"""The `long_name` and `units` attributes of every variable that we hand out."""

from collections.abc import Mapping

import xarray as xr

from mineopt.mine.settings import Settings

MONEY = "currency"
"""The unit of cash, which is whichever currency the prices are in."""
LIMIT, GRADE, METAL = "that of each limit", "grade", "metal"
NAMES: dict[str, tuple[str, str | None]] = {
    "block": ("block number, from 0", None),
    "period": ("period, from 1", None),
    "process_period": ("period of processing, from 1", None),
    "scenario": ("scenario, from 1", None),
    "destination": ("destination", None),
    "deposit": ("deposit", None),
    "source": ("deposit, plant or pile that a link leaves", None),
    "pile": ("pile", None),
    "stock": ("tonnes on the pile at the end of the period", "t"),
    "stock_grade": ("grade of the pile at the end of the period", GRADE),
    "element": ("element", None),
    "limit": ("limit", None),
    "attribute": ("name of a limit on a block attribute", None),
    "resource": ("MineLib resource, from 0", None),
    "operator": ("ALNS operator", None),
    "pit": ("nested pit, from 1", None),
    "plan": ("plan", None),
    "blocks": ("blocks", "1"),
    "tonnes": ("tonnes", "t"),
    "grade": ("grade of the feed", GRADE),
    "metal": ("metal recovered", METAL),
    "cash": ("undiscounted cash, before penalties", MONEY),
    "discounted_cash": ("discounted cash, before penalties", MONEY),
    "revenue": ("undiscounted revenue, or ready value", MONEY),
    "selling_cost": ("undiscounted cost of selling the metal", MONEY),
    "processing_cost": ("undiscounted cost of processing", MONEY),
    "mining_cost": ("undiscounted cost of mining", MONEY),
    "haulage_cost": ("undiscounted cost of haulage from the pits, and on to the feeds", MONEY),
    "rehandling_cost": ("undiscounted cost of stockpiling and reclaiming", MONEY),
    "cash_flow": ("undiscounted cash, after all costs but the initial capital", MONEY),
    "years": ("time at which the period's cash falls", "year"),
    "royalty": ("undiscounted royalty", MONEY),
    "initial_capital": ("capital that is paid before the first period", MONEY),
    "closure_cost": ("undiscounted cost of closure", MONEY),
    "depreciation": ("capital that is written off", MONEY),
    "tax": ("undiscounted tax", MONEY),
    "discounted_tax": ("discounted tax", MONEY),
    "carried_loss": ("tax losses that are carried forward", MONEY),
    "in_situ": ("tonnes mined for the destination, before ore loss and dilution", "t"),
    "cut_off_nsr": ("net smelter return of the marginal block", f"{MONEY}/t"),
    "cut_off_equivalent": ("grade of the main element alone that has that return", GRADE),
    "life": ("time to mine the pit in the best case", "year"),
    "npv_best": ("NPV if mined pit by pit", MONEY),
    "npv_worst": ("NPV if mined bench by bench", MONEY),
    "payback_period": ("period from which the cumulative cash flow is not negative", "period"),
    "cut_off": ("lowest grade of the blocks sent", GRADE),
    "rock": ("rock that a grade-tonnage curve counts", None),
    "curve_cut_off": ("cut-off grade of the grade-tonnage curve", GRADE),
    "tonnes_above": ("tonnes at or above the cut-off grade", "t"),
    "grade_above": ("mean grade of those tonnes", GRADE),
    "share": ("share of the block that goes to the destination", "1"),
    "piled_share": ("share of the block that waits on the destination's pile", "1"),
    "to": ("destination", None),
    "until": ("period of processing, from 1", None),
    "rule_cash": ("undiscounted cash that the rules add", MONEY),
    "discounted_rule_cash": ("discounted cash that the rules add", MONEY),
    "narrow": ("whether the block lies in a narrow cut", "1"),
    "narrow_share": ("share of the tonnes mined that lie in narrow cuts", "1"),
    "narrow_overall": ("the same over all periods", "1"),
    "working_areas": ("separate working areas", "1"),
    "deepest_advance": ("most benches mined in one column", "1"),
    "faces": ("pieces that are joined by their sides within a bench", "1"),
    "vertical_advance": ("most benches that one working area spans", "1"),
    "bound_without_geometry": ("bound without the widths, the sinking rate and the phases", MONEY),
    "bound_with_phases": ("bound with the phases, but without widths and faces", MONEY),
    "entry": ("azimuth of access, at the block where a cut is entered", "degree"),
    "phase": ("phase, from 1", None),
    "gone": ("whether the block was mined out before the first period", "1"),
    "mined": ("tonnes mined for the destination", "t"),
    "pile_in": ("tonnes put on the pile", "t"),
    "pile_out": ("tonnes taken off the pile", "t"),
    "pile_held": ("tonnes on the pile at the end of the period", "t"),
    "pile_grade": ("grade of the pile at the end of the period", GRADE),
    "pile_assumed_value": ("assumed value of a tonne on the pile", f"{MONEY}/t"),
    "investment": ("investment", None),
    "purchases": ("purchases", "1"),
    "capital": ("undiscounted cost of the purchases", MONEY),
    "fixed_cost": ("undiscounted fixed cost", MONEY),
    "discounted_costs": ("discounted cost of the purchases, fixed cost and closure", MONEY),
    "cvar": ("mean NPV of the worst scenarios", MONEY),
    "constraint": ("constraint", None),
    "dual": ("dual of the constraint in the LP", f"{MONEY} per unit of the constraint"),
    "variable": ("variable", None),
    "iteration": ("iteration of BZ, from 1", None),
    "master": ("value of the master's solution", MONEY),
    "classes": ("classes of the partition", "1"),
    "active_rows": ("side constraints in the master", "1"),
    "pricing_seconds": ("time of the closure", "s"),
    "master_seconds": ("time of the master", "s"),
    "level": ("value of the variable in the LP solution", "that of each variable"),
    "use": ("use of the resource", "that of each resource"),
    "total": ("sum of the block attribute", LIMIT),
    "achieved": ("level achieved", LIMIT),
    "min": ("minimum", LIMIT),
    "max": ("maximum", LIMIT),
    "under": ("shortfall below a soft minimum", LIMIT),
    "over": ("excess over a soft maximum", LIMIT),
    "penalty": ("discounted penalty", MONEY),
    "price": ("shadow price of the limit in the LP", f"{MONEY} per unit of the limit"),
    "seconds": ("wall time", "s"),
    "stage": ("stage of the method", None),
    "objective": ("objective after the stage; for the LP, its bound", MONEY),
    "gap": ("distance from the final bound, as a share of it", "1"),
    "incumbent": ("objective of the incumbent", MONEY),
    "bound": ("proven bound", MONEY),
    "kind": ("destroy or repair", None),
    "calls": ("calls", "1"),
    "successes": ("calls that improved the schedule", "1"),
    "work": ("counted work", "1"),
    "gain": ("rise of the objective and fall of the bound", MONEY),
    "weight": ("final weight", "1"),
    "factor": ("revenue factor", "1"),
    "ore_blocks": ("blocks of ore", "1"),
    "ore_tonnes": ("tonnes of ore", "t"),
    "value": ("undiscounted value at the base price", MONEY),
    "score": ("realised NPV less penalties", MONEY),
    "seen": ("whether the plans were made on the scenario", None),
    "mined_at": ("share mined in the period", "1"),
    "mined_by": ("share mined by the end of the period", "1"),
    "sent_at": ("share sent straight to the destination", "1"),
    "stocked_at": ("share that waits on a pile", "1"),
}


def described(dataset: xr.Dataset, settings: Settings | None) -> xr.Dataset:
    """Return a copy with the attributes. `settings` give the units of grades, metal and lengths."""
    elements = settings.elements if settings else {}
    units = {
        GRADE: _by_element({name: each.unit or "1" for name, each in elements.items()}),
        METAL: _by_element({name: each.per or "t" for name, each in elements.items()}),
    }
    tables = [own.blocks for own in settings.each_deposit().values()] if settings else []
    lengths = {
        k.length_unit if k.coordinates == "centre" and k.model_fields_set else None for k in tables
    }
    length = lengths.pop() if len(lengths) == 1 else None
    names = NAMES | {axis: (f"{axis} of the block", length) for axis in "xyz"}
    if "source" in dataset.dims:
        names["share"] = ("share of the source's output, or of its stock, that takes the link", "1")
    dataset = dataset.copy()
    for name in names.keys() & dataset.variables.keys():
        long_name, unit = names[str(name)]
        variable = dataset.variables[name]
        if (element := variable.attrs.get("element")) in elements:
            unit = elements[element].unit or "1"
        if unit and settings and settings.finance.currency:
            unit = unit.replace(MONEY, settings.finance.currency)
        stated = {"units": units.get(unit, unit)} if unit else {}
        variable.attrs = {**variable.attrs, "long_name": long_name, **stated}
    return dataset


def _by_element(units: Mapping[str, str]) -> str:
    if len(set(units.values())) == 1:
        return next(iter(units.values()))
    return ", ".join(f"{name}: {unit}" for name, unit in units.items())
