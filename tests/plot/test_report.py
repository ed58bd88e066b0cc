"""Reports, opened in headless Chromium."""

import shutil
from contextlib import contextmanager

import outsurv
import polars as pl
import pytest

MARKUP = "</script><b>"


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("needs a browser: install Chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@contextmanager
def opened(browser, path, ready="body[data-shown]", width=1000):
    """The page; on leaving, it must have logged no error and asked for nothing but itself."""
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    faults, requests = [], []
    page.on("console", lambda line: line.type in ("error", "warning") and faults.append(line.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    page.wait_for_selector(ready)
    yield page
    page.close()
    assert faults == []
    assert [url for url in requests if not url.startswith("blob:")] == [path.as_uri()]


def choose(page, label):
    page.select_option("#population", label=label)
    index = page.evaluate("document.getElementById('population').selectedIndex")
    page.wait_for_selector(f"body[data-shown='{index}']")


def curves(page):
    lines = "#distributions .mark-line path, #trend .mark-line path"
    return page.eval_on_selector_all(lines, "paths => paths.map(path => path.getAttribute('d'))")


def two_populations(second):
    """Males outlive females in 11 of 32 pairs in Sweden, and in 21 of 32 in the second."""
    deaths = {"SWE": [2, 1, 1, 1, 1, 2], second: [1, 1, 2, 2, 1, 1]}
    columns = {"sex": ["male"] * 3 + ["female"] * 3, "age": [60, 61, 62] * 2}
    return pl.concat(
        pl.DataFrame({"population": name, "year": year, **columns, "dx": dx})
        for name, dx in deaths.items()
        for year in (2000, 2001)
    )


def test_choice_changes_the_page_and_markup_stays_text(browser, tmp_path):
    frame, path = two_populations(MARKUP), tmp_path / "report.html"
    outsurv.report(frame, path, population="SWE", title=MARKUP, notes=[MARKUP])
    with opened(browser, path, width=360) as page:
        assert page.inner_text("#finding").startswith(
            "Sweden, 2001: a randomly chosen male has a 34.4%"
        )
        before = curves(page)
        choose(page, MARKUP)
        assert page.inner_text("#finding").startswith(
            f"{MARKUP}, 2001: a randomly chosen male has a 65.6%"
        )
        assert curves(page) != before
        assert page.inner_text("#table tbody tr").split()[:2] == ["2001", "65.62"]
        assert page.inner_text("h1") == page.inner_text("#notes li:last-child") == MARKUP
        assert page.locator("b").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_download_has_full_precision_and_no_formula(browser, tmp_path):
    path = outsurv.report(two_populations("=1+1"), tmp_path / "report.html")
    with opened(browser, path) as page, page.expect_download() as download:
        page.click("#download")
        table = pl.read_csv(download.value.path())
    assert dict(table.select("population", "phi").rows()) == {"'=1+1": 21 / 32, "SWE": 11 / 32}


def test_subgroups_get_a_matrix(browser, tmp_path):
    frame = two_populations("degree").rename({"population": "education"})
    with opened(browser, outsurv.report(frame, tmp_path / "report.html")) as page:
        assert "Males: education" in page.text_content("#matrix")


def test_saved_figure_works_offline_and_keeps_markup_as_text(browser, tmp_path):
    chart = outsurv.plot.trend(outsurv.period(two_populations(MARKUP)))
    with opened(browser, outsurv.plot.save(chart, tmp_path / "trend.html"), "#figure svg") as page:
        assert MARKUP in page.text_content("#figure svg")


def test_missing_table_is_noted(tmp_path):
    frame = two_populations("JPN").filter(
        (pl.col("population") == "SWE") | (pl.col("sex") == "male")
    )
    with pytest.warns(outsurv.DataWarning, match="its tail is extrapolated"):
        page = outsurv.report(frame, tmp_path / "report.html").read_text("utf-8")
    assert "Without a φ: 2." in page
    assert "<li>Japan, 2000; Japan, 2001: " in page


def test_un_projections_open_on_an_estimate_and_range_over_countries(tmp_path):
    places = {"SWE": ("Sweden", 752), "JPN": ("Japan", 392)}
    tables = two_populations("JPN").filter(year=2000).drop("year")
    named = [
        tables.filter(population=source).with_columns(population=pl.lit(name), code=code, year=year)
        for source, (name, code) in [*places.items(), ("SWE", ("World", 900))]
        for year in range(2010, 2100, 5)
    ]
    page = outsurv.report(pl.concat(named), tmp_path / "report.html").read_text("utf-8")
    assert "World, 2015–2020: a randomly chosen male" in page
    assert "Over all 2 countries φ runs from 34.4% (Sweden, 2015–2020) to 65.6% (Japan," in page
    assert "Observed: 2010–2020. Projected: 2020–2100." in page


@pytest.mark.filterwarnings("ignore:Dropped exact repeats:outsurv.DataWarning")
@pytest.mark.parametrize(
    ("sources", "fewest_countries"),
    [(["hmd/period.zip"], 30), (["wpp/mxM.txt", "wpp/mxF.txt"], 165)],
)
def test_whole_database_makes_a_working_page(browser, data, tmp_path, sources, fewest_countries):
    frame = outsurv.read([data / source for source in sources])
    names = pl.col("population").cast(pl.String).replace({"ISL": MARKUP, "Iceland": MARKUP})
    path = outsurv.report(frame.with_columns(names), tmp_path / "report.html")
    assert path.stat().st_size < 5e6
    with opened(browser, path) as page:
        before = curves(page)
        choose(page, MARKUP)
        assert curves(page) != before
        assert page.inner_text("#finding").startswith(MARKUP)
        assert page.locator("b").count() == 0
        coloured = page.locator("#world .mark-shape").last.locator("path")
        assert coloured.count() >= fewest_countries


def test_control_characters_are_spelled_out_on_the_page_and_kept_in_its_csv(browser, tmp_path):
    raw, spelled = "North\x0b\x1b", r"North\x0b\x1b"
    frame = two_populations(raw).rename({"population": raw})
    path = outsurv.report(frame, tmp_path / "report.html", title=raw + "\udcff", notes=[raw])
    with opened(browser, path) as page:
        choose(page, spelled)
        assert page.inner_text("h1") == spelled + r"\udcff"
        assert page.inner_text("#finding").startswith(f"{spelled}, 2001: a randomly chosen male")
        assert f"Males: {spelled}" in page.text_content("#matrix")
        assert curves(page)
        assert not {"\x0b", "\x1b"} & set(page.text_content("main"))
        with page.expect_download() as download:
            page.click("#download")
        assert set(pl.read_csv(download.value.path())[raw]) == {raw, "SWE"}


def text_of(frame, tmp_path, **options):
    return outsurv.report(frame, tmp_path / "report.html", **options).read_text("utf-8")


RECENT = outsurv.demo_data().filter(pl.col("year").is_between(2017, 2019))


def test_first_lines_name_the_place_and_years_and_explain_phi(tmp_path):
    opening = text_of(RECENT, tmp_path).partition("<main>")[2].partition('id="finding"')[0]
    assert "United States, 2017–2019" in opening
    assert "is the chance that the male lives longer" in opening


def test_two_years_that_are_compared_are_the_years_of_the_data(tmp_path):
    page = text_of(RECENT.filter(sex="male"), tmp_path, group="year", a=2017, b=2019)
    assert "<dd>2017 and 2019.</dd>" in page


def test_hmd_is_credited_for_its_own_tables_only(tmp_path):
    assert "Human Mortality Database" in text_of(RECENT, tmp_path)
    computed = outsurv.life_table(RECENT.select("population", "year", "sex", "age", "mx"))
    page = text_of(computed, tmp_path, source="Our own <b>", place="Ohio")
    assert "Human Mortality Database" not in page
    assert "<dd>Our own &lt;b&gt;</dd>" in page
    assert "<dd>Ohio</dd>" in page


def test_populations_are_ranked_under_headings_in_words(browser, tmp_path):
    path = outsurv.report(two_populations("JPN"), tmp_path / "report.html", population="SWE")
    with opened(browser, path) as page:
        rows = page.locator("#ranking tbody tr").all_inner_texts()
        assert [row.split()[:3] for row in rows] == [
            ["1", "Japan", "65.6"],
            ["2", "Sweden", "34.4"],
        ]
        assert "Sweden" in page.inner_text("#ranking .chosen")
        headings = page.locator("#table th").all_inner_texts()
        assert headings[:3] == ["Year", "φ (%)", "Life expectancy, males (years)"]


def test_table_opens_on_the_last_observed_year(browser, tmp_path):
    path = outsurv.report(RECENT, tmp_path / "report.html", observed_until=2018)
    with opened(browser, path) as page:
        years = page.locator("#table tbody td:first-child").all_inner_texts()
        assert years == ["2018", "2017", "2019, projected"]
        assert page.inner_text("#finding").startswith("United States, 2018")


def test_long_note_is_folded_until_it_is_opened(browser, tmp_path):
    path = outsurv.report(RECENT, tmp_path / "report.html", notes=["word " * 100 + "end"])
    with opened(browser, path) as page:
        assert "end" not in page.inner_text("#notes")
        page.click("#notes summary")
        assert page.inner_text("#notes").endswith("end")


def test_comparison_up_to_an_age_says_so(browser, tmp_path):
    options = {"to_age": 80, "measures": ["ex", "win", "undecided"]}
    with opened(browser, outsurv.report(RECENT, tmp_path / "report.html", **options)) as page:
        assert "Pairs who both reach 80 count as ties." in page.inner_text("#finding")
        assert "Chance that both reach age 80 (%)" in page.inner_text("#table thead")


def test_hidden_deaths_give_bounds_and_curves(browser, tmp_path):
    counts = RECENT.select("year", "sex", "age", exposure="Lx", deaths=pl.col("dx"))
    counts = counts.with_columns(pl.when(pl.col("deaths") > 20).then("deaths"))
    counts = counts.filter(pl.col("age") <= 100)
    with opened(browser, outsurv.report(counts, tmp_path / "report.html", suppressed=20)) as page:
        assert "hidden deaths allow" in page.inner_text("#finding")
        assert page.locator("#distributions .mark-line path").count() == 2
