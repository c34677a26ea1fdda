"""The methods: which code carries each out, for which formulations, and with which options."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from mineopt.heuristics.operators.ultimate_pit import find_pit
from mineopt.heuristics.operators.whole_model import DirectOptions, solve_mip
from mineopt.heuristics.papers.alns.method import alns
from mineopt.heuristics.papers.alns.options import AlnsOptions
from mineopt.heuristics.papers.bz_tabu import bz_round, bz_tabu
from mineopt.heuristics.papers.network_flow.method import FlowOptions, network_flow
from mineopt.heuristics.papers.period_by_period import WindowOptions, period_by_period
from mineopt.heuristics.papers.variants import Variant
from mineopt.heuristics.portfolio.fall_backs import then_widened
from mineopt.heuristics.portfolio.method import Auto, AutoOptions
from mineopt.heuristics.portfolio.operator import Operator
from mineopt.heuristics.portfolio.pile_layouts import search_tracked
from mineopt.heuristics.portfolio.pipeline import Strategy, search_mine
from mineopt.heuristics.portfolio.stockpile_grades import GradeOptions, iterate_grades
from mineopt.heuristics.search.found import Found
from mineopt.heuristics.search.job import Job
from mineopt.mine.minability import widths
from mineopt.mine.settings import Section
from mineopt.mine.settings.validation import validate_options
from mineopt.models.formulation import Formulation
from mineopt.runtime.errors import check_choice
from mineopt.runtime.warnings import warn

Solver = Callable[[Job], Found]


@dataclass(frozen=True)
class Method:
    """One way to schedule some built-in `formulations`, and those that users base on them.

    `run` takes a job and the checked `options`. A name may have an entry for each formulation.
    """

    name: str
    summary: str
    formulations: tuple[str, ...]
    run: Callable[[Job, Any], Found]
    options: type[Section] = Section
    operator: Callable[[], Operator] | None = None
    """Makes an operator of `auto` from a user's heuristic."""

    def bind(self, options: Mapping[str, Any], where: str) -> tuple[Solver, dict[str, Any]]:
        """Return the method with these options, and the options as plain values."""
        checked = validate_options(self.options, options, where)
        return lambda job: self.run(job, checked), checked.model_dump(mode="json")


class _PooledOptions(AutoOptions, GradeOptions):
    pass


class _WindowOptions(AutoOptions, WindowOptions):
    pass


def _tracked(job: Job, _: Section, strategy: Strategy) -> Found:
    return search_tracked(job, strategy)


def _pooled(job: Job, options: GradeOptions, strategy: Strategy) -> Found:
    def solve(each: Job, share: float) -> Found:
        return search_mine(each._replace(run=each.run.share(share)), strategy)

    return iterate_grades(job, solve, options.iterations, options.tolerance)


def _ultimate_pit(job: Job, _: Section, strategy: Strategy) -> Found:
    closure = not (job.formulation.rules or widths(job.mine))
    return find_pit(job.mine, job.run) if closure else search_mine(job, strategy)


def _auto(
    formulations: tuple[str, ...],
    search: Callable[[Job, Any, Strategy], Found],
    options: type[AutoOptions] = AutoOptions,
) -> Method:
    def run(job: Job, chosen: AutoOptions) -> Found:
        auto = Auto(
            chosen, {name: each.operator for name, each in HEURISTICS.items() if each.operator}
        )
        return auto.reporting(search(job, chosen, auto.strategy))

    summary = "BZ, and a portfolio of roundings, annealing, branch-and-cut and MIPs"
    return Method("auto", summary, formulations, run, options)


_ONE_STAGE = ("cpit", "pcpsp", "conventional", "multi-element", "stockpile")
_MIP = partial(Method, "mip", "The whole Pyomo model on the backend; for small mines")

BUILT_IN_METHODS = (
    _auto(("upit",), _ultimate_pit),
    _auto((*_ONE_STAGE, "smsc", "mining-complex"), _tracked),
    _auto(("period-by-period",), period_by_period, _WindowOptions),
    _auto(("grade-stockpile",), _pooled, _PooledOptions),
    Method(
        "bz-round",
        "BZ, then the rounding heuristic of Brika et al. (2018)",
        _ONE_STAGE,
        bz_round,
        Variant,
    ),
    Method(
        "bz-tabu",
        "bz-round, then the same paper's tabu search",
        _ONE_STAGE,
        bz_tabu,
        Variant,
    ),
    Method(
        "network-flow",
        "The start and the longest-path search of de Freitas Silva et al. (2014)",
        ("grade-stockpile",),
        network_flow,
        FlowOptions,
    ),
    Method(
        "alns",
        "The large neighbourhood search of Lamghari and Dimitrakopoulos (2015)",
        ("smsc",),
        alns,
        AlnsOptions,
    ),
    _MIP(
        ("upit", *_ONE_STAGE, "grade-stockpile", "smsc", "mining-complex"), solve_mip, DirectOptions
    ),
    _MIP(("period-by-period",), period_by_period, WindowOptions),
)
HEURISTICS: dict[str, Method] = {}
"""The methods that users have registered, by name."""


def summaries() -> dict[str, str]:
    """Return every method's summary, by its name."""
    return {method.name: method.summary for method in (*BUILT_IN_METHODS, *HEURISTICS.values())}


def methods_of(formulation: Formulation) -> dict[str, Method]:
    names = {formulation.name, formulation.family}
    every = (*BUILT_IN_METHODS, *HEURISTICS.values())
    return {method.name: method for method in every if names & set(method.formulations)}


def choose_method(
    formulation: Formulation, name: str, options: Mapping[str, Any]
) -> tuple[Solver, dict[str, Any]]:
    """Return the method with its options bound, and those options as plain values."""
    methods = methods_of(formulation)
    check_choice("method", name, methods, formulation.name)
    where = f"{formulation.name} by {name}"
    if name not in ("auto", "mip") or formulation.first_equations:
        solver, checked = methods[name].bind(options, where)
        label = formulation.name if name in ("auto", "mip") else name
        return partial(then_widened, solver, label), checked
    if not (formulation.rules and name == "auto"):
        return methods[name].bind(options, where)
    if "encoding" in options:
        return methods["mip"].bind(options, where)
    auto, checked = methods[name].bind(options, where)

    def auto_or_mip(job: Job) -> Found:
        job.run.progress.report("rules")
        if job.formulation.compiles(job.mine):
            return auto(job)
        warn("the rules need the whole model, so it is solved as one MIP")
        return solve_mip(job, DirectOptions())

    return auto_or_mip, checked
