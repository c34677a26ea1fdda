"""All the keys together, and the faults that lie between them."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from mineopt.mine.settings.blocks import Blocks, Phases, Slope
from mineopt.mine.settings.economics import Deposit, Destination, Element, Mining, Stockpiles
from mineopt.mine.settings.fields import Amount, Count, Section
from mineopt.mine.settings.flowsheet import Flowsheet
from mineopt.mine.settings.limits import ColumnLimit, Limit
from mineopt.mine.settings.planning import Finance, Investment, Reserves, Risk
from mineopt.mine.settings.rates import Key, Years, is_by_period
from mineopt.runtime.ceilings import MOST_PERIODS
from mineopt.runtime.errors import hint

SOLE_DESTINATION = "mined"
"""The destination of a study that gives `blocks.value` and names none."""


OWN_ALONE = {"tonnes", "fixed_cost"}
"""The top-level keys of `mining` that count all deposits together, and so are no defaults."""
ACROSS_THE_LIFE = ("initial_capital", "closure_cost", "tax_rate")
"""The keys of `finance` that belong to no block, and so tie the periods together."""


class Settings(Section):
    """Every key of a study file. `docs/study-file.md` describes them."""

    format_version: Count = 1
    name: str | None = None
    formulation: str | None = None
    periods: Annotated[Count, Field(le=MOST_PERIODS)] | None = None
    discount_rate: Amount = 0.0
    risk_discount_rate: Amount | None = None
    period_length: Years = 1.0
    discounting: Literal["end", "middle", "start"] = "end"
    fixed_destinations: bool = False
    split_blocks: bool = False
    blocks: Blocks = Blocks()
    slope: Slope = Slope.model_construct()
    deposits: dict[str, Deposit] = {}
    elements: dict[str, Element] = {}
    mining: Mining = Mining()
    destinations: dict[str, Destination] = {}
    stockpiles: Stockpiles | None = None
    limits: dict[str, ColumnLimit] = {}
    investments: dict[str, Investment] = {}
    risk: Risk | None = None
    phases: Phases = Phases()
    finance: Finance = Finance()
    reserves: Reserves | None = None
    past: str | None = None

    @property
    def places(self) -> dict[str, Destination]:
        """The destinations, or the sole one of a study that names none."""
        return self.destinations or {SOLE_DESTINATION: Destination()}

    @property
    def flowsheet(self) -> Flowsheet:
        return Flowsheet(self.places)

    def of_deposit(self, name: str) -> "Settings":
        """Return the keys of one deposit alone, with only its own limit and fixed cost."""
        own = self.deposits[name]
        tables: dict[str, Any] = {"slope": own.slope or self.slope, "deposits": {}}
        for table in ("blocks", "mining", "phases"):
            given = getattr(own, table)
            keys = given.model_fields_set | (OWN_ALONE if table == "mining" else set())
            shared = getattr(self, table)
            tables[table] = shared.model_copy(update={key: getattr(given, key) for key in keys})
        return self.model_copy(update=tables)

    def each_deposit(self) -> dict[str, "Settings"]:
        """Return each deposit's keys by its name. That of a study's sole deposit is empty."""
        return {name: self.of_deposit(name) for name in self.deposits} or {"": self}

    def tables_of(self, table: str) -> list[Key]:
        """Return the keys of a top-level table, and of each deposit's table of that name."""
        return [(table,), *(("deposits", name, table) for name in self.deposits)]

    def mining_tables(self) -> dict[Key, Mining]:
        """Return the top-level `mining` and each deposit's, as they are written, by their keys."""
        tables = [self.mining, *(deposit.mining for deposit in self.deposits.values())]
        return dict(zip(self.tables_of("mining"), tables, strict=True))

    def cost_key(self, deposit: str) -> str:
        """Return the key that gives a deposit's cost of mining."""
        own = deposit and "cost" in self.deposits[deposit].mining.model_fields_set
        return f"deposits.{deposit}.mining.cost" if own else "mining.cost"

    def rates(self) -> dict[Key, Any]:
        """Return every price, cost, cost factor, recovery and cut-off, and the periods' lengths."""
        found: dict[Key, Any] = {("period_length",): self.period_length}
        found |= {("mining", key): getattr(self.mining, key) for key in ("cost", "cost_factor")}
        for name, deposit in self.deposits.items():
            for key in sorted(deposit.mining.model_fields_set & {"cost", "cost_factor"}):
                found["deposits", name, "mining", key] = getattr(deposit.mining, key)
        for name, metal in self.elements.items():
            found |= {("elements", name, k): getattr(metal, k) for k in ("price", "selling_cost")}
        for name, place in self.destinations.items():
            for key in ("cost", "cost_factor", "price"):
                found["destinations", name, key] = getattr(place, key)
            found |= {("destinations", name, "recovery", e): r for e, r in place.recovery.items()}
            if place.cut_off is not None:
                found["destinations", name, "cut_off"] = place.cut_off
        return found

    def replaced(self, changes: Mapping[Key, Any]) -> "Settings":
        """Return the settings with these keys changed, and not checked again."""

        def changed(table: Any, key: Key, value: Any) -> Any:
            parts = table if isinstance(table, dict) else vars(table)
            new = {key[0]: changed(parts[key[0]], key[1:], value) if key[1:] else value}
            if isinstance(table, dict):
                return {name: each for name, each in (table | new).items() if each is not None}
            return table.model_copy(update=new)

        settings = self
        for key, value in changes.items():
            settings = changed(settings, key, value)
        return settings

    def targets(self) -> dict[str, Limit]:
        """Return the limits on tonnes, grades and metal, by their keys."""
        every = self.limits_by_key()
        return {".".join(key): limit for key, limit in every.items() if key[0] != "limits"}

    def limits_by_key(self) -> dict[Key, Limit]:
        """Return the limits on tonnes, grades, metal and columns, by the parts of their keys."""
        found: dict[Key, Limit | None] = {("mining", "tonnes"): self.mining.tonnes}
        for name, deposit in self.deposits.items():
            found["deposits", name, "mining", "tonnes"] = deposit.mining.tonnes
        for name, destination in self.destinations.items():
            found["destinations", name, "tonnes"] = destination.tonnes
            for element, limit in destination.grades.items():
                found["destinations", name, "grades", element] = limit
        for name, metal in self.elements.items():
            found["elements", name, "refining"] = metal.refining
        found |= {("limits", name): each for name, each in self.limits.items()}
        return {key: limit for key, limit in found.items() if limit is not None}

    def with_targets(self, change: Callable[[Limit, bool], Limit | None]) -> "Settings":
        """Replace each target, or drop it for None. `change` is told whether it is a grade."""
        targets = {key: old for key, old in self.limits_by_key().items() if key[0] != "limits"}
        changes = {key: change(old, key[2:3] == ("grades",)) for key, old in targets.items()}
        return self.replaced(changes)

    def contradictions(self) -> list[str]:
        """Return what is wrong between keys, each as `key: cause`."""
        if faults := self.flowsheet.faults() or self._deposit_faults():
            return faults
        return [
            *self._value_faults(),
            *self._name_faults(),
            *self._limit_faults(),
            *self._rate_faults(),
            *self._planning_faults(),
            *self._reserve_faults(),
        ]

    def planning_keys(self) -> list[str]:
        """Return the keys given that tie the periods together."""
        limits = self._every_limit()
        keys = [f"{key}.{name}" for key, limit in limits.items() for name in limit.spans_periods]
        keys += ["mining.fixed_cost"] * bool(self.mining.fixed_cost) + ["risk"] * bool(self.risk)
        keys += [
            f"deposits.{name}.mining.fixed_cost"
            for name, deposit in self.deposits.items()
            if deposit.mining.fixed_cost
        ]
        keys += [f"finance.{key}" for key in ACROSS_THE_LIFE if getattr(self.finance, key)]
        return keys + [f"investments.{name}" for name in self.investments]

    def _every_limit(self) -> dict[str, Limit]:
        return {".".join(key): limit for key, limit in self.limits_by_key().items()}

    def _planning_faults(self) -> list[str]:
        grades = {
            f"destinations.{name}.grades.{element}": limit
            for name, place in self.destinations.items()
            for element, limit in place.grades.items()
        }
        faults = [
            f"{key}.{name}: applies to a limit on an amount, and not to a grade"
            for key, limit in grades.items()
            for name in limit.spans_periods
        ]
        limits = self._every_limit()
        capacities = [
            key for key, each in limits.items() if each.max is not None and key not in grades
        ]
        return faults + [
            f"investments.{name}.adds: '{key}' is no limit on an amount that has a 'max'; "
            + hint(key, capacities)
            for name, investment in self.investments.items()
            for key in investment.adds
            if key not in capacities
        ]

    def _reserve_faults(self) -> list[str]:
        """List the keys that need what the study lacks, such as the parts of a ready value."""
        deposits, places = self.each_deposit(), self.places.items()
        diluting = [
            ".".join((*table, key))
            for table, mining in self.mining_tables().items()
            for key in ("ore_loss", "dilution")
            if getattr(mining, key)
        ]
        keys = diluting + ["finance.royalty"] * bool(self.finance.royalty)
        keys += ["reserves.classes"] * bool(self.reserves)
        ready = ["blocks.value" for own in deposits.values() if own.blocks.value]
        keys += [f"destinations.{n}.cut_off" for n, d in places if ready and d.cut_off is not None]
        ready += [f"destinations.{name}.value" for name, place in places if place.value]
        faults = [
            f"{key}: cannot change the ready value of '{ready[0]}'; give prices and costs instead"
            for key in (keys if ready else ())
        ]
        piled = [d for pile in self.flowsheet.piles for d in self.flowsheet.gets_rock_of(pile)] + [
            name for name, place in places if place.stockpile
        ]
        faults += [
            f"{diluting[0]}: a pile holds diluted ore, so it cannot feed the dump '{name}'"
            for name in dict.fromkeys(piled if diluting else ())
            if self.places[name].is_dump
        ]
        return faults + [
            "reserves.classes: needs the column '"
            + f"deposits.{name}." * bool(name)
            + "blocks.class'"
            for name, own in deposits.items()
            if self.reserves and not own.blocks.resource_class
        ]

    def _deposit_faults(self) -> list[str]:
        if not self.deposits:
            return [] if self.slope.model_fields_set else ["slope: this key is required"]
        faults = ["blocks.file: give each deposit's file in its own table"] * bool(self.blocks.file)
        for name, own in self.each_deposit().items():
            key = f"deposits.{name}"
            if not name.strip() or name in self.destinations:
                faults.append(f"{key}: needs a name that is not blank, and no destination's")
            if not own.slope.model_fields_set:
                faults.append(f"{key}.slope: this key is required")
            for table in (own.blocks, own.phases):
                try:
                    type(table).model_validate(table.model_dump(exclude_unset=True))
                except ValidationError as error:
                    cause = error.errors()[0]["msg"].removeprefix("Value error, ")
                    faults.append(f"{key}: together with the top-level keys, {cause}")
            for place in self.deposits[name].haulage:
                if place not in self.places:
                    faults.append(
                        f"{key}.haulage.{place}: no such destination; {hint(place, self.places)}"
                    )
        if len({own.blocks.value is None for own in self.each_deposit().values()}) > 1:
            faults.append("deposits.*.blocks.value: give it for every deposit, or for none")
        return faults

    def _lacking_material(self) -> str:
        """Return the key of a column of materials that some deposit lacks, or an empty text."""
        lacking = (name for name, own in self.each_deposit().items() if not own.blocks.material)
        return next((f"deposits.{name}." * bool(name) + "blocks.material" for name in lacking), "")

    def _value_faults(self) -> list[str]:
        places = self.destinations.values()
        if all(own.blocks.value is None for own in self.each_deposit().values()):
            return [] if places else ["destinations: give at least one, or else 'blocks.value'"]
        if len(places) > 1 or any(d.value or d.price or d.cost for d in places):
            return [
                "blocks.value: a ready value leaves no choice of destination; remove it, or "
                "remove the destinations"
            ]
        return []

    def _name_faults(self) -> list[str]:
        closed = all(place.accepts == [] for place in self.places.values())
        faults = ["destinations.*.accepts: no destination takes anything from a pit"] * closed
        for name, destination in self.destinations.items():
            if not name.strip():
                faults.append("destinations: a name must not be blank")
            if destination.accepts and (column := self._lacking_material()):
                faults.append(f"destinations.{name}.accepts: needs the column '{column}'")
            if destination.product and (element := destination.product.element):
                where = f"destinations.{name}.product.element"
                if element not in self.elements:
                    faults.append(
                        f"{where}: no element '{element}'; {hint(element, self.elements)}"
                    )
                elif not destination.recovery.get(element):
                    faults.append(
                        f"{where}: the plant recovers no {element}, so it would put out nothing"
                    )
            for key in ("recovery", "grades"):
                faults += [
                    f"destinations.{name}.{key}.{element}: no such element; "
                    + hint(element, self.elements)
                    for element in getattr(destination, key)
                    if element not in self.elements
                ]
        return faults

    def _rate_faults(self) -> list[str]:
        faults, periods = [], self.periods
        for key, given in self.rates().items():
            if is_by_period(given) and (not given or len(given) != (periods or len(given))):
                faults.append(
                    f"{'.'.join(key)}: has {len(given)} numbers, but 'periods' is {periods or 1}"
                )
            own = self.of_deposit(key[1]) if key[0] == "deposits" else self
            if isinstance(given, dict) and (column := own._lacking_material()):
                faults.append(f"{'.'.join(key)}: a table by material needs the column '{column}'")
        for name, place in self.destinations.items():
            pile, kind = (
                (place.storage, "storage") if place.storage else (place.stockpile, "stockpile")
            )
            if pile and (pile.initial_grades or (pile.initial and place.storage)):
                where, grades = f"destinations.{name}.{kind}.initial_grades", pile.initial_grades
                faults += [
                    f"{where}.{element}: no such element; {hint(element, self.elements)}"
                    for element in grades
                    if element not in self.elements
                ] or [f"{where}: lacks the grade of {e}" for e in self.elements if e not in grades]
        return faults

    def _limit_faults(self) -> list[str]:
        periods = self.periods or 1
        faults = [f for key, each in self._every_limit().items() for f in each.faults(key, periods)]
        for name, limit in self.limits.items():
            faults += limit.destination_faults(f"limits.{name}", self.places)
            faults += self.flowsheet.attribute_faults(f"limits.{name}", limit.counted_at)
        return faults
