"""Run a paper's experiments, and write its tables (CSV and Markdown) and figures (PNG).

Needs the extra `bench`. The quick size takes minutes, and the paper's up to an hour.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import mineopt
from experiments import brika_2018, brika_2019, lamghari_2015, period_by_period, silva_2014
from experiments.setting import Setting

PAPERS = {
    "brika-2018": brika_2018.run,
    "brika-2019": brika_2019.run,
    "silva-2014": silva_2014.run,
    "period-by-period": period_by_period.run,
    "lamghari-2015": lamghari_2015.run,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m experiments", description=__doc__)
    parser.add_argument("paper", choices=PAPERS)
    parser.add_argument("--size", choices=("quick", "paper"), default="quick")
    parser.add_argument("--out", type=Path, default=Path("experiment-results"))
    parser.add_argument("--seed", type=int, default=0, help="for the deposits and the searches")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--time-limit", type=float, help="for each solve, in place of its own")
    given = parser.parse_args()
    out = given.out / given.paper
    try:
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as scratch:
            quick = given.size == "quick"
            choices = given.seed, given.time_limit, given.threads
            PAPERS[given.paper](Setting(out, Path(scratch), quick, *choices))
    except (mineopt.MineoptError, OSError) as error:
        sys.exit(f"error: {error}")
    print(f"\nThe tables and figures are in {out}.")


main()
