"""The mines. Public ones are there if MINEOPT_DATA points to them."""

import os
from dataclasses import dataclass
from pathlib import Path

from benchmarks.measuring import mineopt

PUBLISHED = {
    "newman1.cpit": 24_176_865,
    "zuck_small.cpit": 848_112_016,
    "kd.cpit": 409_106_632,
    "mclaughlin_limit.cpit": 1_078_668_779,
    "zuck_large.cpit": 57_277_015,
    "newman1.pcpsp": 23_658_230,
    "zuck_small.pcpsp": 872_372_967,
    "kd.pcpsp": 406_871_207,
}
"""The values that we compare with. `docs/benchmarks.md` gives the source of each.

Those of PCPSP are MineLib's own solutions of 2012, and are no records.
"""
SYNTHETIC = [
    "iron-5k",
    "copper-22k",
    "iron-33k",
    "iron-133k",
    "blend-33k",
    "gold-120k",
    "complex-2k",
    "complex-176k",
]
METHODS: dict[str, tuple[str, float, *tuple[str, ...]]] = {
    "newman1.cpit": ("bz-tabu", 10),
    "kd.cpit": ("bz-tabu", 30),
    "iron-33k": ("bz-tabu", 180, "--formulation", "multi-element"),
    "gold-120k": ("network-flow", 300),
    "complex-176k": ("alns", 480),
}
"""Mines with their papers' own methods, time limits and any further options."""
SECONDS = {
    "mclaughlin_limit.cpit": 180,
    "zuck_large.cpit": 300,
    "copper-1m": 120,
    "complex-2k": 30,
    "copper-22k": 120,
    "iron-33k": 300,
    "iron-133k": 300,
    "gold-120k": 300,
    "complex-176k": 300,
}
"""The time limits that are not 60 s."""
PLANNING: dict[str, tuple[float, str, *tuple[str, ...]]] = {
    "nothing": (60, "study"),
    "investments": (120, "investments"),
    "risk": (60, "risk"),
    "economics": (120, "economics"),
    "finance": (120, "finance"),
    "replan": (60, "replan"),
    "ramp rule": (60, "study", "ramp.py"),
    "sinking rule": (120, "study", "sinking.py"),
    "sinking": (120, "sinking"),
    "bottom width": (120, "bottom"),
}
"""The studies of plan-49k that `search` lacks, each with its limit and any file of rules."""
TOGETHER = {
    "copper-22k": (60, ("mining.width=60", "mining.sinking_rate=40"), "ramp.py"),
    "complex-176k": (300, ("mining.width=30",), None),
}
"""Studies with their time limits, further keys and any file of rules."""

PUSHBACKS: dict[str, tuple[tuple[int | str, ...], int]] = {
    "kd.cpit": ((4, 6), 180),
    "zuck_small.cpit": ((4,), 180),
    "mclaughlin_limit.cpit": ((4,), 300),
    "plan-49k": (("its own",), 120),
}
"""The numbers of phases that are mined as faces, and the time limit."""
WITHOUT_RULES = {
    "kd.cpit": 409_139_970,
    "zuck_small.cpit": 846_661_850,
    "mclaughlin_limit.cpit": 1_078_688_170,
}
"""Our best schedules with no width."""
OPTIMA = {"opm2-z8-s0": 15_775, "opm2-z10-s4": 33_269, "newman1.cpit": PUBLISHED["newman1.cpit"]}
"""Of the models that are solved from a file: two of MIPLIB 2017's, and one that we export."""

GRIDS = {
    "bauxite": ([120, 120, 26], [1, 1, 1]),
    "mclaughlin": ([140, 296, 68], [25, 25, 20]),
}


@dataclass(frozen=True)
class Bench:
    """Where to write, which cases to run, and the limits that replace the usual ones."""

    out: Path
    scratch: Path
    only: list[str]
    time_limit: float | None
    peer_limit: float

    @property
    def data(self) -> Path | None:
        return Path(os.environ["MINEOPT_DATA"]).resolve() if "MINEOPT_DATA" in os.environ else None

    def chosen(self, names: list[str]) -> list[str]:
        public = PUBLISHED.keys() | GRIDS.keys() | OPTIMA.keys()
        names = [name for name in names if self.data or name not in public]
        return [name for name in names if not self.only or any(t in name for t in self.only)]

    def seconds(self, name: str) -> float:
        return self.time_limit or SECONDS.get(name, 60)

    def path(self, name: str) -> Path:
        if name in PUBLISHED:
            return next(Path(str(self.data), "minelib", name.partition(".")[0]).glob(f"{name}*"))
        if not (self.scratch / name).exists():
            mineopt("generate", name, "--out", self.scratch / name)
        return self.scratch / name / "study.toml"

    def grid(self, name: str) -> tuple[Path, Path]:
        """Its file of values, and a study of it."""
        shape, size = GRIDS[name]
        values = Path(str(self.data), "block-models", f"{name}-values.dat.gz")
        study = self.scratch / f"{name}.toml"
        study.write_text(
            f"slope = {{ angle = 45, benches = 8 }}\n[blocks]\nfile = '{values}'\n"
            f"columns = ['value']\nvalue = 'value'\nshape = {shape}\nsize = {size}\n"
        )
        return values, study
