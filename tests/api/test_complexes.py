"""Mining complexes as users meet them: their keys, files, rules, replanning and geometry."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import mineopt
from mineopt import InputError
from mineopt.evaluation import evaluate
from mineopt.io.link_shares import write_link_shares
from mineopt.results.schedule import schedule_dataset
from tests.support.flowsheets import prepared, random_complex, random_plan, random_table

REFERENCE = 2_378_878.55
PERIODS = [int(t) for t in "002001220000012111120121020210111111"]
PLACES = (
    "medium mill mill medium waste leach waste waste mill medium mill l"
    "each low waste mill low mill waste mill waste mill medium waste"
)
SHARES = [
    (1, "mill", "export", 0.3470729279), (1, "mill", "local", 0.6529270721),
    (2, "medium", "mill", 0.6428571429), (2, "mill", "export", 0.335640195),
    (2, "mill", "local", 0.664359805), (3, "low", "leach", 0.4575338501),
    (3, "low", "mill", 0.5424661499), (3, "medium", "mill", 1), (3, "mill", "local", 1),
]  # fmt: skip


@pytest.fixture
def district(dataset):
    return dataset("tiny-district")


@pytest.fixture
def plan(district, tmp_path):
    """A folder with the best plan that a separate implementation found."""
    blocks = mineopt.read(district).blocks[["deposit", *"xyz"]].to_dataframe()
    mined = blocks[np.array(PERIODS) > 0].assign(
        period=[t for t in PERIODS if t], destination=PLACES.split()
    )
    (folder := tmp_path / "plan").mkdir()
    mined.to_csv(folder / "schedule.csv", index=False)
    pd.DataFrame(SHARES, columns=["period", "source", "destination", "share"]).to_csv(
        folder / "shares.csv", index=False
    )
    return folder


def quick(study, **options):
    return mineopt.solve(study, work_limit=0.3, without="mip,diving,branching", **options)


def test_the_reference_plan_and_the_bounds_have_their_values(district, plan):
    scored = mineopt.check(district, plan)
    assert (scored.feasible, scored.objective) == (True, pytest.approx(REFERENCE))
    assert mineopt.bound(district).bound == pytest.approx(2_490_619.39)
    no_piles = mineopt.read(district, {f"destinations.{p}.accepts": [] for p in ("low", "medium")})
    assert mineopt.bound(no_piles).bound == pytest.approx(2_191_371.63)


@pytest.mark.slow
def test_auto_does_as_well_as_the_reference_plan(district):
    assert mineopt.solve(district, work_limit=25).objective >= REFERENCE


@pytest.mark.slow
def test_the_bound_of_district_8k_has_its_value(dataset):
    assert mineopt.bound(dataset("district-8k"), gap=1e-5).bound == pytest.approx(
        682_270_000, rel=1e-4
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"destinations.local.feeds": ["low"], "destinations.local.product.yield": 1},
            "has a circle, .*local -> low",
        ),
        (
            {"destinations.mill.feeds": ["locale"]},
            "mill.feeds: no destination 'locale'; did you mean 'local'",
        ),
        ({"destinations.mill.feeds": []}, "destinations.mill: the plant's output goes nowhere"),
        ({"destinations.low.feeds": []}, "destinations.low: the pile's output goes nowhere"),
        ({"destinations.leach.feeds": ["local"]}, "'feeds' needs a plant's 'product'"),
        ({"destinations.mill.price": 3}, "sells nothing; remove 'price'"),
        ({"destinations.mill.product.element": "Zn"}, "product.element: no element 'Zn'"),
        ({"destinations.mill.product.yield": 0.5}, "either 'yield', or both"),
        ({"destinations.local.recovery.Cu": [[0, 0.9]]}, "local.recovery.Cu: differs by block"),
        ({"destinations.low.storage.initial": 5}, "lacks the grade of Cu"),
        ({"deposits.south.haulage.mil": 1}, "haulage.mil: no such destination"),
        ({"limits.hours.destinations": ["local"]}, "'local' gets only a plant's product"),
        ({"fixed_destinations": True}, "fixed_destinations: with piles"),
        ({"formulation": "stockpile"}, "low.storage, .*mill.feeds: stockpile has no mixed piles"),
        ({"periods": 300, "mining.tonnes.max": 1e5}, "ways through the flowsheet"),
    ],
)
def test_a_wrong_flowsheet_gets_one_message_with_its_cause(district, keys, message):
    with pytest.raises(InputError, match=message):
        mineopt.bound(mineopt.read(district, keys))


def two_deposits(scenarios=(2, 2), shape=(4, 4, 3), own=({}, {}), **keys):
    rng = np.random.default_rng(0)
    tables = {
        n: random_table(rng, shape, count, size)
        for n, count, size in zip("ab", scenarios, (10, 8), strict=True)
    }
    for table in tables.values():
        table["phase"] = 1 + (table["x"] + (table["z"].max() - table["z"]) > table["x"].max())
    study = {
        "periods": 3,
        "discount_rate": 0.1,
        "slope": {"pattern": "1:5"},
        "elements": {"Cu": {"grade": "cu_{s}", "unit": "%", "price": 3000, "per": "t"}},
        "mining": {"cost": 2, "tonnes": {"max": 45_000}},
        "destinations": {
            "waste": {},
            "mill": {"cost": 8, "recovery": {"Cu": 0.9}, "tonnes": {"max": 20_000}},
        },
    }
    return mineopt.Study(tables, study | keys, deposits=dict(zip("ab", own, strict=True)))


def test_scenario_counts_must_agree_or_be_one():
    assert two_deposits((1, 3)).n_scenarios == 3
    with pytest.raises(InputError, match="scenario counts disagree: a has 2 and b has 3"):
        two_deposits((2, 3))


def test_a_pile_takes_only_what_its_feeds_accept():
    places = {
        "waste": {},
        "pile": {"storage": {}, "feeds": ["mill"]},
        "mill": {"price": 9, "accepts": ["su"]},
    }
    study = two_deposits(blocks={"material": "rock"}, destinations=places)
    np.testing.assert_array_equal(study.allowed[:, 1], study.blocks["material"][:, 0] == "su")
    places["pile"]["accepts"] = ["ox", "su"]
    with pytest.raises(InputError, match="the pile feeds 'mill', which does not accept 'ox'"):
        two_deposits(blocks={"material": "rock"}, destinations=places)


GEOMETRY = [
    ({"mining": {"width": 20}}, {}),
    ({"mining": {"width": 20}}, {"mining": {"bottom_width": 24, "sinking_rate": 8}}),
    ({}, {"blocks": {"phase": "phase"}, "phases": {"min_lead": 1}}),
    ({"blocks": {"phase": "phase"}}, {"blocks": {"phase": "phase"}, "phases": {"max_benches": 1}}),
]


@pytest.mark.parametrize(
    "own", [GEOMETRY[1], *(pytest.param(GEOMETRY[n], marks=pytest.mark.slow) for n in (0, 2, 3))]
)
def test_each_deposit_keeps_its_own_geometry_as_it_would_alone(own):
    study = two_deposits(own=own)
    result = mineopt.solve(study, work_limit=0.3, without="mip")
    assert result.feasible
    assert result.blocks_mined
    table = result.schedule.to_dataframe().reset_index(drop=True)
    for name, keys in study.settings.each_deposit().items():
        alone = mineopt.Study(study.data[name], keys.model_dump(exclude_unset=True))
        assert mineopt.check(alone, table[table["deposit"] == name]).feasible


@pytest.mark.slow
@pytest.mark.parametrize("own", GEOMETRY)
def test_the_whole_model_of_deposits_with_geometry_agrees_with_the_search(own):
    study = two_deposits(shape=(3, 3, 2), own=own, periods=2)
    assert mineopt.validate(study).verdict == "consistent"
    exact = mineopt.solve(study, method="mip")
    assert mineopt.solve(mineopt.build(study), method="mip").objective == pytest.approx(
        exact.objective
    )


def test_shares_that_do_not_add_up_are_violations_and_missing_ones_are_refused(district, plan):
    shares = pd.read_csv(plan / "shares.csv")
    for row, share, message in (
        (0, 0.1, "'mill' sum to 0.752927 in period 1"),
        (5, 0.9, "'low' sum to 1.44"),
    ):
        wrong = shares.assign(share=shares["share"].mask(shares.index == row, share))
        assert message in mineopt.check(district, plan, shares=wrong).violations[0].message
    with pytest.raises(InputError, match="'low' does not feed 'local'"):
        mineopt.check(district, plan, shares=shares.replace("leach", "local"))
    (plan / "shares.csv").unlink()
    with pytest.raises(InputError, match="a plan needs its shares"):
        mineopt.check(district, plan)


def test_a_saved_result_has_its_shares_flows_and_report(district, plan, tmp_path):
    result = quick(district, start=plan, out=(out := tmp_path / "out"))
    assert result.objective >= REFERENCE - 0.01
    loaded = mineopt.load(out)
    assert loaded.flows.identical(result.flows)
    assert list(loaded.schedule["deposit"].values[[0, -1]]) == ["north", "south"]
    for given in (out, out / "schedule.csv", out / "result.nc", loaded):
        assert mineopt.check(district, given).objective == pytest.approx(result.objective)
    assert {"Flows", "Tonnes on the piles", "south: Plan"} <= set(mineopt.figures(loaded))
    sheets = pd.read_excel(
        mineopt.export_schedule(district, out, tmp_path / "a.xlsx"), sheet_name=None
    )
    flow = result.flows["tonnes"].sel(source="mill", destination="local").mean("scenario")
    np.testing.assert_allclose(sheets["Flows"]["mill to local (t)"], flow)
    costs = sheets["Cash flow"].loc[:, "Revenue":"Cash flow"]
    np.testing.assert_allclose(costs.iloc[:, :-1].sum(axis=1), costs["Cash flow"])
    joined = pd.read_csv(mineopt.export_schedule(district, out, tmp_path / "a.csv"))
    assert joined.groupby("deposit").size().to_dict() == {"north": 24, "south": 12}
    surfaces = pd.read_csv(mineopt.export_surfaces(district, out, tmp_path / "b.csv"))
    assert surfaces.groupby("deposit")["x"].max().to_dict() == {"north": 70, "south": 31.25}


def test_deposits_that_overlap_need_their_names_in_a_schedule():
    study = two_deposits()
    row = pd.DataFrame({"x": [0], "y": 0, "z": 0, "period": 1, "destination": "waste"})
    with pytest.raises(InputError, match="needs the column 'deposit'"):
        mineopt.check(study, row)
    assert "block 48 " in mineopt.check(study, row.assign(deposit="b")).violations[0].message


@pytest.mark.parametrize("kind", ["lp", "mps"])
def test_an_exported_file_has_the_bilinear_rows(tmp_path, kind):
    gurobipy = pytest.importorskip("gurobipy")
    study = random_complex(4, planning=False, periods=2, shape=(2, 1, 2), count=3)
    assert study.flowsheet.shared
    mineopt.export(study, path := tmp_path / f"a.{kind}")
    model = gurobipy.read(str(path))
    model.Params.MIPGap = 1e-7
    model.optimize()
    assert model.NumQConstrs
    exact = mineopt.solve(study, method="mip", backend="gurobi")
    assert model.ObjVal == pytest.approx(exact.objective, rel=1e-5)


def test_only_gurobi_takes_the_whole_model(district):
    with pytest.raises(InputError, match="bilinear, which highs cannot solve"):
        mineopt.solve(district, method="mip")


def test_rules_hold_over_links_piles_and_shares(district):
    def rules(model, mine):
        model.share["mill", "export", 1].fix(0.5)
        model.share["medium", "mill", 2].setub(0.3)

        @model.Constraint(model.periods, model.scenarios)
        def port(model, t, s):
            return model.total_moved["mill", "export", t, s] <= 260

        model.keeps = pyo.Constraint(expr=model.total_held["low", 3, 1] >= 2000)
        model.npv.expr -= 0.1 * model.total_held_content["Cu", "medium", 1, 1]

    result = quick(district, rules=rules)
    flows = result.flows
    assert result.feasible
    assert flows["share"].sel(period=1, source="mill", destination="export") == pytest.approx(0.5)
    assert flows["share"].sel(period=2, source="medium", destination="mill") <= 0.3 + 1e-6
    assert flows["tonnes"].sel(source="mill", destination="export").max() <= 260.001
    assert flows["stock"].sel(pile="low", period=3, scenario=1) >= 1999.99
    held = (
        (flows["stock"] * flows["stock_grade"])
        .fillna(0)
        .sel(pile="medium", period=1, scenario=1, element="Cu")
    )
    assert result.objective == pytest.approx(
        mineopt.check(district, result).objective - 0.1 * held.item()
    )
    lp = mineopt.bound(district, rules=rules, method="lp").bound
    assert mineopt.bound(district, rules=rules).bound == pytest.approx(lp, rel=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_is_worth_its_past_and_its_replanned_rest(seed, tmp_path):
    study = random_complex(seed, planning=False)
    mine = prepared(study)
    whole = evaluate(mine, plan := random_plan(mine, np.random.default_rng(seed)))
    schedule_dataset(mine, plan).to_dataframe().to_csv(tmp_path / "schedule.csv")
    if mine.flowsheet.shared:
        write_link_shares(whole.flows, tmp_path / "shares.csv")
    rest = mineopt.replan(study, tmp_path, 2, "mining-complex")
    later = plan.only(plan.period > 0)
    links = None if plan.link_shares is None else plan.link_shares[1:]
    later = later._replace(
        period=later.period - 1, process_period=later.period - 1, link_shares=links
    )
    again = evaluate(prepared(rest), later)
    for name in ("cash", "tonnes", "metal"):
        np.testing.assert_allclose(again.production[name], whole.production[name][1:], atol=1e-6)
    if again.feasible:
        bound = mineopt.bound(rest).bound
        assert again.objective <= bound + 1e-3
        assert bound == pytest.approx(mineopt.bound(rest, method="lp").bound, rel=1e-5, abs=1e-2)


def test_a_replanned_complex_is_solved_and_replanned_again(district, plan):
    rest = mineopt.replan(district, plan, 2)
    result = quick(rest)
    assert result.feasible
    last = mineopt.replan(rest, result, 2)
    assert quick(last).objective >= 0.999 * 1.1 * (
        result.production["discounted_cash"][1].sum("destination").mean()
        - result.limits["penalty"][:, 1].sum("limit").mean()
    )


def test_blocks_may_be_split_in_a_complex(district):
    study = mineopt.read(district, {"split_blocks": True})
    result = mineopt.solve(study, work_limit=1.5, without="mip,diving,branching")
    assert result.feasible
    assert ((result.schedule["share"] > 0) & (result.schedule["share"] < 1)).any()
    assert mineopt.check(study, result).objective == pytest.approx(result.objective)


@pytest.mark.slow
def test_pit_and_phases_say_that_they_know_no_mixing(district):
    assert "pit knows no mixing" in mineopt.pit(district).warnings[0]
    study = two_deposits()
    phased = mineopt.with_phases(study, design := mineopt.phases(study, 2))
    assert set(design.table.index.get_level_values("deposit")) == {"a", "b"}
    assert mineopt.solve(phased, work_limit=0.1, without="mip").feasible


def test_init_takes_a_table_for_each_deposit(district, tmp_path):
    found = mineopt.init(
        [district.with_name(f"{n}.csv") for n in ("north", "south")], path := tmp_path / "new.toml"
    )
    assert {name: each["rows"] for name, each in found["deposits"].items()} == {
        "north": 24,
        "south": 12,
    }
    answers = {
        "unit": '"%"',
        "per": '"t"',
        "discount_rate": 0.1,
        "recovery.Cu": 0.9,
        "periods": 3,
        "price": 7000,
        "angle": 45,
        "cost": 2,
    }
    lines = [
        line.replace('"FILL IN"', str(answers.get(line.split()[0], 50_000))) if line else ""
        for line in path.read_text().splitlines()
    ]
    path.write_text("\n".join(lines))
    assert mineopt.pit(path).objective > 0


def test_a_minelib_file_has_the_optimum_of_deposits_and_plants_in_series(tmp_path):
    mill = {
        "cost": 6,
        "recovery": {"Cu": 0.9},
        "product": {"element": "Cu", "grade": 20},
        "feeds": {"smelter": 30},
    }
    places = {
        "waste": {},
        "mill": mill,
        "smelter": {"accepts": [], "recovery": {"Cu": 0.95}, "tonnes": {"max": 250}},
    }
    study = two_deposits(
        (1, 1),
        (3, 1, 2),
        ({"mining": {"tonnes": {"max": 5000}}}, {"haulage": {"mill": 1}}),
        destinations=places,
    )
    mineopt.export_minelib(study, path := tmp_path / "a.pcpsp")
    theirs = mineopt.solve(mineopt.read(path, {"split_blocks": False}), method="mip")
    assert theirs.objective == pytest.approx(mineopt.solve(study, method="mip").objective)
