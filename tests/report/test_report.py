import json
import shutil

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import mineopt
from mineopt import InfeasibleError
from mineopt.report.page import report_html
from mineopt.runtime.formatting import money
from tests.support.files import edit, write_dataset, write_minelib
from tests.support.mines import formulated, mines

NAME = "</script><b>%{x}"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    study = write_dataset("copper-5k", folder)
    edit(study, 'name = "copper-5k"', f"name = {json.dumps(NAME)}")
    text = study.read_text().replace("destinations.mill", f"destinations.{json.dumps(NAME)}")
    study.write_text(text.replace("destinations.waste", 'destinations."=1+1"'))
    result = mineopt.solve(study, method="bz-round")
    mineopt.save(result, folder)
    return result, folder, study


@pytest.mark.slow
def test_the_report_draws_offline_and_its_slider_moves(saved):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    errors, requests, url = [], [], (saved[1] / "report.html").as_uri()
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=browser).new_page()
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.on("pageerror", lambda event: errors.append(event))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(url)
        page.wait_for_selector(".heatmaplayer image")
        assert (
            page.locator(".chart:has(.main-svg)").count() >= page.locator(".chart").count() - 1 > 8
        )
        assert page.locator(".scatterlayer path").count() > 20

        plan = page.locator("figure", has=page.get_by_role("heading", name="Plan"))
        picture = plan.locator(".heatmaplayer image").first
        before = picture.get_attribute("href")
        plan.locator(".slider-rail-touch-rect").click(position={"x": 5, "y": 5}, force=True)
        page.wait_for_function(
            "([image, old]) => image.getAttribute('href') != old",
            arg=[picture.element_handle(), before],
        )
        assert page.locator("h1").inner_text() == NAME
        assert NAME in page.locator(".legendtext").all_text_contents()
    assert not errors
    assert [each for each in requests if not each.startswith(("data:", "blob:"))] == [url]


def test_no_cell_of_any_csv_is_a_formula(saved):
    for name in ("schedule.csv", "production.csv"):
        text = (saved[1] / name).read_text()
        assert ",'=1+1" in text
        assert ",=" not in text


def test_the_bands_are_the_scenarios_percentiles(saved):
    result = saved[0]
    traces = {trace.name: trace.y for trace in mineopt.figures(result)["Cumulative NPV"].data}
    cash = result.production["discounted_cash"].sum(["period", "destination"])
    assert [traces[f"P{p}"][-1] for p in (10, 50, 90)] == pytest.approx(
        np.percentile(cash, [10, 50, 90])
    )


def test_a_shadow_price_is_the_slope_of_the_lp_bound(dataset):
    path = dataset("copper-5k")
    price = (
        mineopt.solve(path, method="bz-round", gap=1e-9)
        .prices["price"]
        .sel(limit="destinations.mill.tonnes", period=1)
    )
    study = mineopt.read(path)
    most = study.destinations["mill"].tonnes.upper(study.n_periods)
    most[0] += 100
    wider = mineopt.bound(
        mineopt.read(path, {"destinations.mill.tonnes.max": most.tolist()}), gap=1e-10
    )
    assert (wider.bound - mineopt.bound(study, gap=1e-10).bound) / 100 == pytest.approx(
        float(price), rel=0.01
    )
    assert price > 0


def test_a_saved_result_gives_the_same_report(saved, tmp_path):
    mineopt.save(mineopt.load(saved[1]), tmp_path)
    assert (tmp_path / "report.html").read_bytes() == (saved[1] / "report.html").read_bytes()


@settings(max_examples=15)
@given(st.one_of(formulated, st.tuples(mines, st.sampled_from([None, "upit"]))))
def test_any_small_mine_gets_a_report(case):
    try:
        result = mineopt.solve(*case, method="mip")
    except InfeasibleError:
        reject()
    assert money(result.npv) in report_html(result)


def test_a_notebook_shows_names_as_text(saved):
    for shown in (saved[0]._repr_html_(), mineopt.read(saved[2])._repr_html_()):
        assert "&lt;/script&gt;&lt;b&gt;" in shown
        assert NAME not in shown
    assert "Proven gap" in saved[0]._repr_html_()


@pytest.mark.parametrize(
    ("name", "options", "titles"),
    [
        (
            "tiny-iron",
            {"method": "bz-round"},
            {"Stockpile levels", "Fe grade at product1", "Strip ratio"},
        ),
        ("tiny-gold", {"method": "network-flow"}, {"Stockpile levels", "Au recovered"}),
        (
            "tiny-complex",
            {"method": "alns", "iterations": 30},
            {"ALNS operators: calls", "Shadow prices: a tonne"},
        ),
        ("cpit", {}, {"Resource 0", "Cumulative NPV"}),
    ],
)
def test_each_kind_of_result_has_its_own_figures(dataset, tmp_path, name, options, titles):
    source = write_minelib(tmp_path, name) if name == "cpit" else dataset(name)
    assert titles <= mineopt.figures(mineopt.solve(source, **options)).keys()
