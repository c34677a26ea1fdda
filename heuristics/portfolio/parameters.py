"""The numbers that steer `auto`. Work is in the units of `runtime/work.py`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AutoParameters:
    """Temperatures are in typical block values, so that none depends on a mine's currency."""

    floor: float = 0.35
    """The share of the work that goes by the operators' priors, whatever they gain."""
    worthwhile: float = 0.03
    """Those that close so much of the gap, as the run doubles, earn half of the rest."""
    lead: float = 2.0
    """The work of the LP, or of a MIP that is needed, over that of all the others."""
    most_closed: float = 0.1
    """The most of the gap that a call is credited with. The first schedules close nearly all."""
    memory: float = 2.0
    """A call counts by this power of its place in the run, so that early ones are forgotten."""
    promise: float = 0.1
    """What a record for its length counts, beside a gain of the incumbent."""

    least_work: float = 0.005
    work_a_block: float = 5e-6
    """The shortest run, which must be worth the making and scoring of its start."""
    short_share: float = 1 / 24
    long_share: float = 0.6
    """A short and a long run's lengths, as shares of one thread's work so far."""
    most_a_block: tuple[float, float] = (4e-4, 6e-3)
    """Their most work for each block, past which a fresh run gains more than a slower one."""
    growth: float = 3.0
    """How many times longer a run's next is, or a MIP's."""

    temperatures: tuple[float, ...] = (0.15, 0.03, 0.5, 0.07, 1.5)
    """For the LP's rounding. The best differs tenfold between mines; the likeliest is first."""
    cool_temperatures: tuple[float, ...] = (0.08, 0.03)
    """For the rounding of a node or of a dive; the lowest also mends and reroutes."""
    spread: float = 0.7
    """Another start's temperature is the incumbent's, varied so much on a log scale."""
    reheats: tuple[float, float] = (1.4, 0.5)
    """The factor on the incumbent's next run, after one that has kept its shape or lost it."""
    group_temperatures: tuple[float, ...] = (0.3, 0.05, 1.0)
    """For the annealing of groups of blocks, in their values. Blends need the low one."""
    cubes: tuple[int, ...] = (6000, 16_000, 1500)
    """About how many cubes a mine is reblocked into."""
    cone_spreads: tuple[float, ...] = (0.0, 0.0, 0.03, 0.1, 0.3, 1.0)
    """The chance in the order of cones. A little varies a good shape, and much tries other pits."""
    mending: tuple[float, float] = (20, 125)
    """The price of a narrow block in a second run, where the first has left some."""
    mending_share: float = 0.3
    rerouting_share: float = 0.04
    """The lengths of that run and of one on the destinations alone, as shares of the first."""
    pool: int = 32
    """The best schedules that are kept for crossovers."""
    lp_steps: float = 0.5
    """What a dive or a first branching is expected to take, as a share of the LP's work."""
    sketch_gap: float = 0.1
    """An LP solution within this gap is a better one to round than the coarse mine's."""

    small_mip: int = 1000
    """With so few variables the MIP comes early. The solvers' free editions take that many."""
    largest_mip: int = 200_000
    mip_size_a_unit: int = 2500
    """Its first call gets a unit of work for so many variables and slope rows."""

    effort_a_block: float = 6e-4
    least_effort: float = 1.0
    most_effort: float = 30.0
    """The fixed effort: each thread's work after the LP, in a run without a limit."""
    mip_effort: float = 20.0
    """What the MIP may take beyond that, if it is small or no schedule is feasible."""
    shakes: int = 250
    """In a small mining complex, so many new shares in a row may gain nothing within that work."""
    closing_share: float = 0.1
    """The most of a limit that is kept back for the incumbent's last rerouting."""


PARAMETERS = AutoParameters()
