"""Every number that steers `auto`. A share of time is always one of the time that is then left."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AutoParameters:
    """Temperatures are in typical block values, so that none depends on a mine's currency."""

    lp_share: float = 0.6
    """The LP may stop short: its last digits improve the bound, but not the roundings."""
    two_stage_lp_share: float = 0.55
    """A little less, as the last routing needs time too."""
    two_stage_patience: float = 0.25
    two_stage_gap: float = 1e-3
    """After that share it ends within this gap, as no dive or branching needs its last digits."""
    routing_share: float = 0.1
    """For the MIPs that route a two-stage incumbent, which gain most where blocks are large."""

    trial_temperatures: tuple[float, ...] = (0.15, 0.03, 0.5, 0.07)
    """The best differs tenfold between mines, so short runs try these, the likeliest first."""
    trial_share: float = 0.2
    """For those trials together. They also give the first good incumbent."""
    trial_effort: float = 2.0
    """A trial tries at most so many times the fixed effort, so that a long limit goes elsewhere."""
    cool_temperatures: tuple[float, ...] = (0.02, 0.06)
    """For the rounding of a branch or of a dive, whose shape a higher one would melt."""
    cool_trial_share: float = 0.1
    """For the trials at those two."""
    temperature_factors: tuple[float, ...] = (1.5, 0.7, 1.0, 2.0)
    """On the best trial's, one for each thread. A long run bears more than a short one."""
    restart_factors: tuple[float, float] = (0.25, 8.0)
    """Later runs draw theirs from this range, on a log scale, to leave the incumbent's basin."""

    tries_per_block: float = 3000
    """The fixed effort: the length of the main run without a time limit."""
    least_tries: float = 2e6
    """A tiny mine has time for more, and its blocks are large beside its limits."""
    most_tries: float = 6e7
    """This keeps a large mine without a time limit to about a minute."""
    longest_run: float = 40_000
    """The tries for each block past which a fresh run gains more than a slower one."""
    last_run_share: float = 0.02
    """With less than this of the main phase left, another run would be too short to gain."""
    new_start_share: float = 0.3
    """For runs from new branches, between two main runs."""
    new_start_length: float = 0.25
    """Of a main run. They start cool, and have less far to go."""

    worthwhile: float = 0.02
    """The share of the gap that a kind of step must close to be given more time."""
    small_mip: int = 1000
    """With so few variables the whole MIP is tried. The solvers' free editions take that many."""
    mip_share: float = 0.5
    """For that MIP. If it does not finish, the annealing still has half."""
    mip_seconds: float = 10
    """The same without a time limit."""

    branching_share: float = 0.15
    """For branch-and-cut, where it has no thread of its own."""
    late_branching_share: float = 0.5
    """The most for a first try at it after the trials, if they leave a wide gap."""
    untimed_nodes: int = 8
    """Without a time limit, the steps of branch-and-cut. The first few close the most."""
    untimed_rows: int = 200
    untimed_size: int = 500_000
    """With more side constraints or blocks x periods, those steps would outlast the search."""
    rounded_nodes: int = 4
    """How many of the highest nodes are rounded. Lower ones seldom give a better start."""

    dive_from: float = 1e-3
    """The least gap that is worth a dive."""
    least_dive_cost: float = 1 / 3
    """A dive takes between this share of the LP's time and all of it."""
    first_dive_share: float = 0.3
    """For the first dives. They are left out if even the quickest would not fit."""
    dives_share: float = 0.65
    """For further dives, once the first have beaten the incumbent."""
    descent_share: float = 0.7
    """Of that, the most for one round of dives, so that their results can still be annealed."""

    crossover_share: float = 0.06
    """For the first crossover, which shows whether small MIPs pay on this mine."""
    lns_share: float = 0.75
    """For the large neighbourhood search, if they do. It then gains faster than annealing."""
    lns_crossover_share: float = 0.25
    """Of that, for a crossover; the rest goes to the borders between periods."""

    wide_gap: float = 0.03
    """With a wider gap the LP is a poor guide: slow branchings pay, and many runs are crossed."""
    population_temperatures: tuple[float, ...] = (1.0, 0.7, 1.5, 1.0, 0.7, 1.5, 1.0, 2.0)
    """One generation. All start from the rounding, so that they differ from the incumbent."""
    population_cooling: float = 12
    population_tries_per_block: float = 800
    """A run needs only to find its large pieces, which are settled while it is warm."""
    least_generations: int = 3
    """With time for fewer, one long run does better. So many in a row with no gain end them."""
    tries_per_second: float = 6e6
    """About what one thread makes. It only says whether those generations fit."""
    population_parents: int = 64
    """Their MIP stays small, as the runs differ in a few large pieces."""
    population_share: float = 0.9
    """The main run then polishes the result."""

    wide_temperatures: tuple[float, ...] = (0.2, 0.1)
    """Under a width, one for each thread. A hotter run finds rounder cuts, but needs more time."""
    wide_tries_per_block: float = 1000
    least_wide_tries: float = 200_000
    most_wide_tries: float = 3e7
    """The fixed effort under a width. A move of a patch takes ten times as long as a block's."""
    first_wide_share: float = 0.08
    """For a short run, so that there is a feasible schedule to save."""
    main_wide_share: float = 0.8
    """The rest is for a cool run from its result, which also mends one that ended narrow."""
    mending_penalty: float = 125
    """That run then raises the price of a narrow block so far that hardly any move makes one."""
    least_tiled: int = 20_000
    """From so many blocks a run may end with many narrow, so one starts from whole squares."""
    tile_temperatures: tuple[float, ...] = (1.0,)
    """For the annealing on those squares, in their values. It takes the short run's place."""
    tiled_temperature: float = 0.15
    tiled_penalty: float = 20
    """In such a mine each run first lets the walls steepen, and raises the price by this factor."""

    phase_temperatures: tuple[float, ...] = (0.3, 0.6, 1.2)
    """For the annealing on parts of bench-phases, in the values of those parts."""
    phase_tries_per_part: float = 4000
    phase_share: float = 0.15
    """Under a width there are no restarts, so many such runs, in this share, give the start."""

    least_reblocked: int = 20_000
    """With fewer blocks than this, annealing the blocks themselves changes a pit's shape."""
    cubes: int = 8000
    """About how many a mine is reblocked into. With fewer, the walls lose much on the way back."""
    cube_temperatures: tuple[float, ...] = (0.3, 0.6)
    tries_per_cube_part: float = 3000
    """The first schedule of a huge mine: as for the bench-phases, but with more parts."""

    restarts_from: float = 5e-3
    """With a narrower gap after the short runs, the LP's shape is the right one."""
    gap_for_time: float = 1 / 3
    """The gap must also exceed this times the share of the time left that a short run takes."""
    slow_run_share: float = 0.04
    """If it takes more, and no restart pays, each thread makes one trial, and there is no dive."""
    cone_spreads: tuple[float, ...] = (0.03, 0.1, 0.3, 1.0)
    """The narrow ones vary a good shape a little, and the wide ones try other pits."""
    cone_draws: int = 4
    """A restart from cones takes the best of so many roundings, which cost less than its run."""
    restart_cubes: tuple[int, ...] = (1500, 6000)
    restart_cube_temperatures: tuple[float, ...] = (0.05, 0.3)
    """The first generation tries both on each, for the two roundings. Blends need the low one."""
    restart_cube_cooling: float = 20
    restart_temperature: float = 0.08
    restart_cooling: float = 10
    restart_tries_per_part: float = 900
    restart_tries_per_block: float = 75
    """A restart need only show what its shape is worth, so it is short and ends warm."""
    kept_restarts: int = 4
    restart_spread: float = 0.3
    descended_share: float = 0.5
    """Later restarts take a kept one's temperatures, varied so much on a log scale. This share
    start from its schedule, and the others from the LP again."""
    idle_generations: int = 8
    restarts_share: float = 0.45
    """They end after so many generations in a row with no gain, or after this share of the time."""
    idle_before_branching: int = 2
    """They end sooner if branch-and-cut is waiting, whose nodes give new shapes too."""

    huge: int = 400_000
    """From so many blocks, rounding is too poor for a first schedule, and closures are slow."""
    first_seconds: float = 12
    """For each million blocks: the annealing that then gives the first schedule."""
    huge_lp_share: float = 0.15
    huge_lp_gap: float = 0.02
    """After that share of the time, such a mine's LP ends as soon as it is within this gap."""
    free_bound_share: float = 0.12
    free_bound_gap: float = 2e-3
    """For the LP without the sinking rate and the phases, which only says what they cost."""

    repair_temperatures: tuple[float, ...] = (0.01, 0.1, 1.0)
    """While no schedule is feasible. The coolest that succeeds keeps most of the LP's shape."""
    repair_tries_per_block: float = 200
    least_repair_tries: float = 200_000
    """A repair is short, as it seeks any feasible schedule and not a good one."""
    repair_share: float = 0.2
    """For each of those runs, which leaves half of the time if all three fail."""
    repair_mip: int = 200_000
    """The most variables with which the whole MIP is then asked for a feasible schedule."""
    repair_mip_seconds: float = 60
    """Its time without a time limit."""


PARAMETERS = AutoParameters()
