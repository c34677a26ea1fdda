"""Lamghari and Dimitrakopoulos (2015): the stages, the operators' usefulness, the risk profiles."""

from experiments.output import (
    cumulative_npv,
    draw_bars,
    draw_profiles,
    limit_of,
    stage_rows,
    write_table,
)
from experiments.setting import VARIANTS, Deposit, Setting, warm_up

COMPLEX = Deposit("complex-176k", (16, 16, 10), 20, 480)


def run(setting: Setting) -> None:
    warm_up(setting, "tiny-complex", "smsc", "alns")
    results = {v: setting.solve(COMPLEX, "smsc", "alns", variant=v) for v in VARIANTS}
    rows = (row for v, result in results.items() for row in stage_rows(result, Variant=v))
    write_table(setting, "stages", rows)

    result = results["default"]
    assert result.operators is not None
    table = result.operators.to_dataframe()[["calls", "successes", "seconds"]]
    table["share that improved"] = table["successes"] / table["calls"]
    table, limit = table.rename(columns=str.capitalize), limit_of(result)
    records = table.rename_axis("Operator").reset_index().assign(**limit).to_dict("records")
    write_table(setting, "operators", records)
    useful = 100 * table["Share that improved"].fillna(0)
    draw_bars(setting.out / "operators.png", "Calls that improved the schedule, %", dict(useful))

    npv, tonnes = cumulative_npv(result), result.production["tonnes"]
    mean = npv.mean("scenario").to_series()
    shares = (
        {"Period": t, "Share of the NPV": own / mean.iloc[-1]} | limit for t, own in mean.items()
    )
    write_table(setting, "npv", shares)
    panels = {"Cumulative NPV": {"NPV": npv}} | {
        f"Tonnes, {name}": {name: tonnes.sel(destination=name)}
        for name in tonnes["destination"].values
    }
    draw_profiles(setting.out / "risk-profiles.png", panels)
