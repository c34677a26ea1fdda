"""The problems on which a search is judged. They differ in kind, size and deposit."""

from pathlib import Path
from typing import NamedTuple

from benchmarks.cases import Bench
from benchmarks.measuring import mineopt

HERE = Path(__file__).parent


class Generated(NamedTuple):
    """A synthetic deposit, with one of the studies in its folder."""

    dataset: str
    seed: int
    study: str = "study"
    shape: str | None = None

    def arguments(self, bench: Bench) -> list[object]:
        folder = bench.scratch / f"{self.dataset}-{self.seed}-{self.shape}"
        if not folder.exists():
            shape = ["--shape", self.shape] if self.shape else []
            mineopt("generate", self.dataset, "--seed", self.seed, *shape, "--out", folder)
        return [folder / f"{self.study}.toml"]


class Public(NamedTuple):
    """A file of the public data: an instance or a model, or else the block table of a study."""

    file: str
    study: str | None = None

    def arguments(self, bench: Bench) -> list[object]:
        path = Path(str(bench.data), self.file)
        if not self.study:
            return [path]
        return [HERE / "studies" / f"{self.study}.toml", "--set", f"blocks.file='{path}'"]


class Problem(NamedTuple):
    """A source with further keys, and perhaps another formulation or a file from `rules/`."""

    source: Generated | Public
    keys: tuple[str, ...] = ()
    formulation: str | None = None
    rules: str | None = None

    def arguments(self, bench: Bench) -> list[object]:
        """Return what follows `mineopt solve`, and generate the deposit if need be."""
        keys = [part for key in self.keys for part in ("--set", key)]
        rules = ["--rules", HERE / "rules" / self.rules] if self.rules else []
        formulation = ["--formulation", self.formulation] if self.formulation else []
        return [*self.source.arguments(bench), *keys, *formulation, *rules]


KD = Public("minelib/kd/kd.blocks", "kd")
MCLAUGHLIN = Public("minelib/mclaughlin_limit/mclaughlin_limit.blocks.gz", "mclaughlin_limit")

NO_FINANCE = tuple(
    f"finance.{k}=0" for k in ("royalty", "initial_capital", "closure_cost", "tax_rate")
)
"""The demo's capital would swamp a small mine's value, and so its gap."""
PLAIN = ("phases={}", *NO_FINANCE)

SEEN = {
    "demo in 238 blocks": Problem(
        Generated("demo", 1, shape="10,10,3"), ("mining.width=60", *PLAIN)
    ),
    "demo": Problem(Generated("demo", 0), PLAIN),
    "copper-5k, upit, bottom width": Problem(
        Generated("copper-5k", 4), ("mining.bottom_width=80",), "upit"
    ),
    "copper-5k, conventional": Problem(Generated("copper-5k", 1), formulation="conventional"),
    "copper-5k, smoothing rule": Problem(Generated("copper-5k", 2), rules="smoothing.py"),
    "iron-5k, one open pile": Problem(Generated("iron-5k", 1), ("stockpiles.max_open=1",)),
    "complex-2k, width": Problem(Generated("complex-2k", 1), ("mining.width=60",)),
    "copper-22k": Problem(Generated("copper-22k", 1)),
    "blend-33k": Problem(Generated("blend-33k", 1)),
    "plan-49k, phases": Problem(Generated("plan-49k", 0, "phases")),
    "plan-49k, investments": Problem(Generated("plan-49k", 1, "investments")),
    "plan-49k, width": Problem(Generated("plan-49k", 0, "width")),
    "gold-120k": Problem(Generated("gold-120k", 1)),
    "copper-1m": Problem(Generated("copper-1m", 0)),
    "kd, width": Problem(KD, ("mining.width=60",)),
    "mclaughlin, sinking rate": Problem(MCLAUGHLIN, ("mining.sinking_rate=50",)),
    "zuck_small.cpit": Problem(Public("minelib/zuck_small/zuck_small.cpit")),
    "opm2-z8-s0": Problem(Public("miplib/opm2-z8-s0.lp.gz")),
}
"""The problems on which a search may be tuned."""

UNSEEN = {
    "copper-5k, sinking rule": Problem(Generated("copper-5k", 3), rules="sinking.py"),
    "iron-33k, multi-element": Problem(Generated("iron-33k", 2), formulation="multi-element"),
    "plan-49k, phases, width": Problem(Generated("plan-49k", 2, "phases"), ("mining.width=40",)),
    "complex-176k": Problem(Generated("complex-176k", 2)),
    "kd, pile": Problem(KD, ("destinations.mill.stockpile.reclaim_cost=0.5",), "stockpile"),
    "mclaughlin, width": Problem(MCLAUGHLIN, ("mining.width=22",)),
    "kd.cpit, period by period": Problem(
        Public("minelib/kd/kd.cpit"), formulation="period-by-period"
    ),
    "zuck_small.pcpsp": Problem(Public("minelib/zuck_small/zuck_small.pcpsp")),
    "opm2-z10-s4": Problem(Public("miplib/opm2-z10-s4.lp.gz")),
}
"""The problems that are run only once a change is finished, to show whether it carries over."""
