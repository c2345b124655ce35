"""Reports in headless Chromium: they draw without errors, respond, and fetch nothing.

PHCDSL_BIN names the binary, and `chromium` must be on PATH.
"""

import csv
import io
import json
import os
import random
import re
import shutil
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest
from playwright.sync_api import Browser, Page, expect, sync_playwright

MODELS = Path(__file__).resolve().parents[2] / "models"
SHORT = ("--chains", 2, "--warmup", 40, "--draws", 40)
QUIET = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
NAMES = [
    "</script><script>window.ran = 1</script>",
    "<img src=x onerror=window.ran=1>",
    "<!--<script> &amp; {{style}}",
    "__proto__",
]
REGIONS = """model regions
# </pre></script><script>window.ran = 1</script>
data {
  table yields from "yields.csv" { region: key, year: time, yield: real }
  table sites from "sites.csv" { region: key, lon: real, lat: real }
  geo = chordal(lon, lat)
}
likelihood {
  yield ~ normal(level[region] + shock[region, year], sigma)
}
process {
  level[region] ~ gp(centre, geo, sill = 4, range = 200)
  shock[region, year] ~ gp(0, geo, sill = 0.1, range = 200)
}
priors {
  centre ~ flat()
  sigma ~ truncated(cauchy(0, 1000), lower = 0)
}
"""
PLAIN = """model plain
data {
  table rows from "yields.csv" { yield: real }
}
likelihood {
  yield ~ student_t(1, centre, 1)
}
priors {
  centre ~ normal(0, 100)
}
"""

Opener = Callable[..., Page]


def phcdsl(*arguments: object) -> str:
    command = [os.environ["PHCDSL_BIN"], *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.fixture(scope="module")
def browser() -> Iterator[Browser]:
    chromium = shutil.which("chromium")
    assert chromium, "install chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def open_report(browser: Browser, tmp_path: Path) -> Iterator[Opener]:
    """Opens a folder's report. Any message, error or request fails the test."""
    page, path = browser.new_page(), tmp_path / "report.html"
    faults: list[object] = []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    requests: list[str] = []
    page.on("request", lambda request: requests.append(request.url))

    def opener(*arguments: object) -> Page:
        phcdsl("report", *arguments, "--out", path)
        page.goto(path.as_uri())
        assert not faults
        text = page.inner_text("main")
        assert not re.search(r"\b(NaN|undefined|null|false|Infinity)\b", text)
        assert page.locator(".chart:empty").count() == 0
        return page

    yield opener
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.close()
    assert not faults
    assert set(requests) == {path.as_uri()}


@pytest.fixture(scope="module")
def iowa(tmp_path_factory: pytest.TempPathFactory) -> Path:
    run = tmp_path_factory.mktemp("iowa") / "run"
    phcdsl("sample", MODELS / "phc_normal.phc", *SHORT, "--out", run)
    return run


@pytest.fixture(scope="module")
def abroad(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """Simulated yields of four sites in Europe, named in markup, and runs on them."""
    folder, noise = tmp_path_factory.mktemp("abroad"), random.Random(1)
    sites = [(name, 10 + at, 50 + at % 2) for at, name in enumerate(NAMES)]
    years = range(2000, 2012)
    yields = [(name, year, noise.gauss(7, 1)) for name in NAMES for year in years]
    for file, rows in [
        ("sites.csv", [("region", "lon", "lat"), *sites]),
        ("yields.csv", [("region", "year", "yield"), *yields]),
    ]:
        with (folder / file).open("w", newline="") as output:
            csv.writer(output).writerows(rows)
    for name, model in [("regions", REGIONS), ("plain", PLAIN)]:
        (folder / f"{name}.phc").write_text(model)
        phcdsl("sample", folder / f"{name}.phc", *SHORT, "--out", folder / name)
    return folder


def premiums(run: Path) -> dict[str, dict[str, str]]:
    printed = phcdsl("premium", run, "--coverage", 0.9, "--format", "csv")
    return {row["county"]: row for row in csv.DictReader(io.StringIO(printed))}


def column(page: Page, section: str, number: int) -> list[str]:
    return page.locator(f"#{section} td:nth-child({number})").all_text_contents()


def test_the_chosen_plan_has_the_figures_of_premium(open_report: Opener, iowa: Path) -> None:
    plan = ("--plan", "eco-rp", "--price", 4, "--volatility", 0.2, "--correlation", -0.4)
    page = open_report(iowa, *plan)
    printed = phcdsl("premium", iowa, *plan, "--format", "csv")
    rows = [row for row in csv.DictReader(io.StringIO(printed)) if row["county"] == "19001"]
    section = page.locator("#premiums")
    expect(section).to_contain_text("Enhanced Coverage Option")
    expect(page.locator("#site")).to_contain_text("The fair rate of eco-rp, 95% to 86%")
    assert len(rows) == 2
    for at, row in enumerate(rows):
        section.locator("select").select_option(index=at)
        assert column(page, "premiums", 4)[0] == f"{float(row['rate']):.2%}"
        bill = float(column(page, "premiums", 9)[0])
        assert bill == pytest.approx(float(row["farmer_premium"]), abs=0.01)


def test_picking_a_county_changes_its_charts(open_report: Opener, iowa: Path) -> None:
    page, rows = open_report(iowa, "--units", "bu/acre"), premiums(iowa)
    expect(page.locator("header .verdict")).to_contain_text("Not converged")
    history = page.locator("#site .chart").first
    drawings = [history.inner_html()]

    def assert_shows(county: str) -> None:
        rate = f"premium rate of {float(rows[county]['rate']):.2%}"
        expect(page.locator("#site")).to_contain_text(rate)
        assert county in page.input_value("select[name=County]")
        assert history.inner_html() not in drawings
        drawings.append(history.inner_html())

    page.select_option("select[name=County]", label="Story, IA (19169)")
    assert_shows("19169")
    page.locator("#premiums tr", has_text="Boone").click()
    assert_shows("19015")
    polk = page.locator(f"#maps [data-site='{list(rows).index('19153')}']").first
    polk.hover()
    expected = f"{float(rows['19153']['expected_yield']):.1f} bu/acre"
    expect(page.locator("#tip")).to_contain_text(re.compile(f"Polk.*{expected}", re.DOTALL))
    polk.click()
    assert_shows("19153")
    page.select_option("select[name=Coverage]", label="70%")
    expect(page.locator("#site")).to_contain_text("At 70% coverage")


def test_rates_have_intervals(open_report: Opener, iowa: Path) -> None:
    page, first = open_report(iowa, "--coverage", 0.9), premiums(iowa)["19001"]
    low, high = float(first["rate_q05"]), float(first["rate_q95"])
    assert column(page, "premiums", 6)[0] == f"{100 * low:.2f}\N{EN DASH}{high:.2%}"
    assert column(page, "premiums", 7)[0] == f"{100 * float(first['rate_mcse']):.3f}"


def test_the_table_sorts_and_filters(open_report: Opener, iowa: Path) -> None:
    page, rows = open_report(iowa), premiums(iowa)
    by_rate = sorted(rows, key=lambda county: float(rows[county]["rate"]))
    heading = page.locator("#premiums th", has_text="Rate at 90%")
    heading.click()
    assert column(page, "premiums", 2) == by_rate
    heading.press("Enter")
    assert column(page, "premiums", 2) == by_rate[::-1]
    page.fill("#premiums input", "story")
    assert column(page, "premiums", 1) == ["Story, IA"]


def test_names_stay_text(open_report: Opener, abroad: Path) -> None:
    page = open_report(abroad / "regions", "--units", NAMES[1])
    assert sorted(column(page, "premiums", 1)) == sorted(NAMES)
    points = page.locator("#maps .map").first.locator("circle[data-site]")
    tips = []
    for point in points.all():
        point.click()
        point.hover()
        tips.append(page.inner_text("#tip").splitlines()[0])
    assert sorted(tips) == sorted(NAMES)
    assert page.text_content("#model pre") == REGIONS
    assert page.locator("main img, main script").count() == 0
    assert page.evaluate("window.ran") is None


def test_outlines_and_yearly_fields(open_report: Opener, abroad: Path) -> None:
    features = [
        {
            "id": key,
            "properties": {"name": f"<b>{x}</b>"},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[x, 50], [x + 1, 50], [x + 1, 51], [x, 51], [x, 50]]],
            },
        }
        for x, key in enumerate(NAMES[:3], start=10)
    ]
    (abroad / "regions.json").write_text(json.dumps({"features": features}))
    page = open_report(abroad / "regions", "--geojson", abroad / "regions.json")
    first = page.locator("#maps .map").first
    assert first.locator("path[data-site]").count() == 3
    assert first.locator("circle[data-site]").count() == 1
    assert "<b>10</b>" in column(page, "premiums", 1)
    shock = page.locator("#fields .map").nth(2)
    latest = shock.inner_html()
    page.select_option("select[name=Year]", label="2003")
    expect(page.locator("#fields")).to_contain_text("shock in 2003")
    assert shock.inner_html() != latest


def test_a_model_without_sites_or_time(open_report: Opener, abroad: Path) -> None:
    page = open_report(abroad / "plain")
    assert page.locator(".map, #premiums").count() == 0
    assert page.locator("#check .chart").count() == 2
    assert page.locator("#sampler .chart").count() == 3


def test_warnings_and_failed_checks_head_the_page(open_report: Opener, tmp_path: Path) -> None:
    typo = MODELS.parent / "tests" / "cases" / "typo" / "yields.csv"
    rows = typo.read_text().replace("yield", "yield (bu/acre)")
    (tmp_path / "yields.csv").write_text(rows)
    (tmp_path / "plain.phc").write_text(PLAIN.replace("{ y", "{ county: key, year: time, y"))
    phcdsl("sample", tmp_path / "plain.phc", *SHORT, "--out", tmp_path / "run")
    page = open_report(tmp_path / "run")
    expect(page.locator("header #warnings")).to_contain_text("yields.csv: line 8")
    # The model's scale of 1 is far too small.
    expect(page.locator("header #warnings")).to_contain_text("where observations fell")
    fell = page.locator("#check figure", has_text="Where observations fell")
    expect(fell).to_contain_text("Fails.")
    expect(page.locator("#premiums")).to_contain_text("Expected yield (bu/acre)")


def test_climate_space(open_report: Opener, tmp_path: Path) -> None:
    phcdsl("sample", MODELS / "climate_gp.phc", *SHORT, "--out", tmp_path / "run")
    page = open_report(tmp_path / "run")
    assert page.locator("#space .chart circle").count() == 99
    expect(page.locator("#space .chart")).to_contain_text("precip")


def test_a_backtest(open_report: Opener, tmp_path: Path) -> None:
    phcdsl(
        *("backtest", MODELS / "phc_normal.phc", *SHORT, "--years", "1985..2017"),
        *("--test-years", "2016..2017", "--baselines", "hckg", "--omit", "0,0.3"),
        *("--out", tmp_path / "test"),
    )
    page = open_report(tmp_path / "test")
    assert page.locator("#ratios .map").count() == 2
    assert page.locator("#calibration .chart").count() == 2
    assert page.locator("#games table").count() == 4
    page.select_option("#ratios select >> nth=0", label="30% omitted")
    with (tmp_path / "test" / "loss_ratios.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["omission"] == "0.3"]
    pooled = [f"{float(row['pooled']):.2f}" for row in rows if row["coverage"] == "0.9"]
    assert column(page, "ratios", 3) == pooled


def test_samplers_side_by_side(open_report: Opener, abroad: Path) -> None:
    for sampler in ["nuts", "hmc"]:
        run = abroad / "both" / sampler
        phcdsl("sample", abroad / "plain.phc", "--sampler", sampler, "--out", run)
    page = open_report(abroad / "both")
    assert column(page, "speed", 1) == ["NUTS", "HMC"]
    assert page.locator("#traces .chart").count() == 2
