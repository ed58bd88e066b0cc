import zipfile

import outsurv
import polars as pl
import pytest
from outsurv.cli import main


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "us.parquet"
    outsurv.demo_data().filter(pl.col("year").is_in([1970, 1990, 2010])).write_parquet(path)
    return str(path)


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("trend --from-age 65", "United States, from age 65"),
        ("distributions --where sex=male --group year --a 1970 --b 2010", "1970 against 2010"),
        ("area --where year=2010", "Survivors, males"),
        ("trend --measure gini_female", "Gini coefficient of lifespans, females"),
        ("trend --measure undecided --to-age 80", "Chance that both reach"),
        ("effects", "Ratio of the rates"),
        ("rates --curve graduated", "smoothing splines"),
        ("scatter --x gini_female", "Gini coefficient of lifespans, females"),
        ("matrix --group year", "Females: year"),
        ("world --panel 1990", "1990. Grey: no data."),
        ("decomposition --start 1990", "by age and sex, from 1990 to 2010"),
        ("trajectory --where year=2010", "Zenith"),
    ],
)
def test_every_kind_is_drawn(tables, tmp_path, words, text):
    kind, *flags = words.split()
    assert main(["plot", kind, tables, *flags, "-o", str(tmp_path / "figure.svg")]) == 0
    assert text in (tmp_path / "figure.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "name", "message"),
    [
        ("plot pie", "old.svg", "KIND must be one of trend"),
        ("plot trend", "old.gif", "ends in .png"),
        ("plot trend --x gap", "old.svg", "--x does not apply to trend"),
        ("plot matrix", "old.svg", "needs --group"),
        ("report --group year --a 1970", "old.html", "--a and --b"),
        ("report --highlight Atlantis", "old.html", "no 'Atlantis'"),
    ],
)
def test_wrong_call_leaves_the_old_file_whole(tables, tmp_path, capsys, words, name, message):
    old = tmp_path / name
    old.write_text("old")
    assert main([*words.split(), tables, "-o", str(old)]) == 2
    assert message in capsys.readouterr().err
    assert old.read_text() == "old"


def test_report_takes_the_options_of_a_comparison(tables, tmp_path):
    page = tmp_path / "us.html"
    assert main(["report", tables, "--from-age", "65", "--title", "A & B", "-o", str(page)]) == 0
    assert "<h1>A &amp; B</h1>" in page.read_text("utf-8")
    assert "Life expectancy at age 65" in page.read_text("utf-8")


@pytest.mark.parametrize("source", ["Ann Lee (2)/tables/us.csv", "Ann Lee (2)", "*/*/*", "all.zip"])
def test_report_names_files_without_their_folders(tmp_path, capsys, source):
    path = tmp_path / "Ann Lee (2)/tables/us.csv"
    path.parent.mkdir(parents=True)
    rows = outsurv.demo_data().filter(year=2000).select("sex", "age", "lx")
    pl.concat([rows, rows.head(1)]).write_csv(path)
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.write(path, "Ann Lee (2)/us.csv")
    assert main(["report", str(tmp_path / source), "-o", str(tmp_path / "us.html")]) == 0
    assert str(tmp_path) in capsys.readouterr().err
    page = (tmp_path / "us.html").read_text("utf-8")
    assert "(us.csv)" in page
    assert "Ann Lee" not in page
    assert tmp_path.name not in page


def test_matrix_of_too_many_labels_is_refused_before_any_table_is_looked_at(tmp_path, capsys):
    # Survivors that rise would be the error, if the tables were compared first.
    rows = pl.DataFrame({"town": [f"t{i}" for i in range(61)]}).join(
        pl.DataFrame({"age": [0, 1, 2], "lx": [100, 50, 60]}), how="cross"
    )
    rows.write_parquet(tmp_path / "towns.parquet")
    words = ["plot", "matrix", str(tmp_path / "towns.parquet"), "--group", "town"]
    assert main([*words, "-o", str(tmp_path / "matrix.svg")]) == 2
    assert "at most 60 labels and town has 61" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("title", "headline"),
    [
        ("National life tables, Norway, 2017-2019", "Norway, 2017–2019"),
        ("Life tables 2017-2019, France hors Mayotte", "France, 2017–2019"),
        ("Life tables for Northern Ireland, 2017", "Northern Ireland, 2017"),
        ("Life tables for New Mexico, 2017", "2017"),
    ],
)
def test_report_takes_place_and_years_from_the_title(tmp_path, title, headline):
    rows = outsurv.demo_data().filter(year=2017).select("sex", "age", "lx")
    (tmp_path / "t.csv").write_text(f"{title.replace(',', '')}\n{rows.write_csv()}")
    words = ["report", str(tmp_path / "t.csv"), "--source", "An office"]
    assert main([*words, "-o", str(tmp_path / "t.html")]) == 0
    page = (tmp_path / "t.html").read_text("utf-8")
    assert f'<p id="headline">{headline}</p>' in page
    assert "An office. Read from t.csv" in page
    assert "Human Mortality Database" not in page


def test_report_of_the_un_opens_on_the_last_estimate_of_its_revision(tmp_path):
    rows = outsurv.demo_data().filter(pl.col("year") > 2010).with_columns(pl.col("year") + 10)
    rows.write_csv(tmp_path / "WPP2024_tables.csv")
    assert (
        main(["report", str(tmp_path / "WPP2024_tables.csv"), "-o", str(tmp_path / "u.html")]) == 0
    )
    assert "United States, 2023: a randomly" in (tmp_path / "u.html").read_text("utf-8")


def test_trend_of_a_batch_output_draws_the_measure(tables, tmp_path):
    folder, figure = str(tmp_path / "results"), tmp_path / "gap.svg"
    assert main(["batch", tables, "-o", folder]) == 0
    assert main(["plot", "trend", folder, "--measure", "gap", "-o", str(figure)]) == 0
    assert "Gap in life expectancy (years)" in figure.read_text("utf-8")
