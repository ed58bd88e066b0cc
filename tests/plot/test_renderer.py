"""No label and no limit on memory lets the renderer abort the process."""

import json
import subprocess
import sys
import xml.etree.ElementTree as ET

import altair as alt
import outsurv
import polars as pl
import pytest
import vl_convert
from outsurv import plot

RAW = "N\x0bo\x1br\x01t\uffffh"
SPELLED = r"N\x0bo\x1br\x01t\uffffh"
USA = outsurv.demo_data().filter(pl.col("year").is_in([1970, 2010]))
LATEST = USA.filter(year=2010)


def in_groups(frame, column):
    return pl.concat(frame.with_columns(pl.lit(name).alias(column)) for name in (RAW, "SWE"))


def with_odd_sex(frame):
    return frame.with_columns(pl.col("sex").replace({"male": RAW})).rename({"sex": RAW})


def changes():
    return outsurv.decompose(in_groups(USA, "population"), 1970, 2010)


FIGURES = {
    "trend": lambda: plot.trend(outsurv.period(in_groups(USA, "population"))),
    "distributions": lambda: plot.distributions(with_odd_sex(LATEST), RAW, RAW, "female"),
    "area": lambda: plot.area(with_odd_sex(LATEST), RAW, RAW, "female"),
    "panels": lambda: plot.area(in_groups(LATEST, "region")),
    "scatter": lambda: plot.scatter(
        outsurv.period(in_groups(USA, "population")).rename({"gap": RAW}), RAW
    ),
    "matrix": lambda: plot.matrix(outsurv.subgroups(in_groups(LATEST, RAW), RAW)),
    "world": lambda: plot.world(outsurv.period(in_groups(LATEST, "population"))),
    "decomposition": lambda: plot.decomposition(changes()),
    "causes": lambda: plot.decomposition(in_groups(outsurv.decompose(USA, 1970, 2010), "cause")),
    "trajectory": lambda: plot.trajectory(outsurv.sexgap.trajectory(in_groups(LATEST, "region"))),
}


def svg_text(path):
    return " ".join(ET.parse(path).getroot().itertext())


@pytest.mark.parametrize("kind", FIGURES)
def test_every_figure_spells_out_what_xml_forbids(tmp_path, kind):
    chart = FIGURES[kind]()
    # The chart itself is safe, so that Altair's own `save` can draw it too.
    spec = chart.to_dict(validate=False) | {"usermeta": None}
    assert "u000b" not in json.dumps(spec)
    assert SPELLED in svg_text(plot.save(chart, tmp_path / "figure.svg"))


@pytest.mark.parametrize("suffix", ["svg", "png", "pdf", "html"])
def test_a_title_added_later_is_spelled_out_in_every_format(tmp_path, suffix):
    forbidden = [*map(chr, range(32)), "\ud800", "\udcff", "\ufffe", "\uffff"]
    chart = plot.trend(outsurv.period(USA)).properties(title=[RAW, "".join(forbidden)])
    path = plot.save(chart, tmp_path / f"figure.{suffix}")
    if suffix == "svg":
        assert SPELLED in svg_text(path)
    elif suffix == "html":
        assert json.dumps(SPELLED) in path.read_text("utf-8")
    else:
        assert path.read_bytes()[1:4] == suffix.upper().encode()


@pytest.mark.parametrize("name", [r"C:\users\files", "ends in \\"])
def test_a_backslash_in_a_columns_name_stays_text(tmp_path, name):
    chart = plot.scatter(outsurv.period(USA).rename({"gap": name}), name)
    assert name in svg_text(plot.save(chart, tmp_path / "figure.svg"))


def test_a_users_own_chart_keeps_its_line_breaks_and_finds_its_columns(tmp_path):
    chart = alt.Chart({"values": [{RAW: "one\ntwo"}]}).mark_text(lineBreak="\n")
    path = plot.save(chart.encode(text=alt.Text(field=RAW, type="nominal")), tmp_path / "own.svg")
    assert svg_text(path).split() == ["one", "two"]


def run_limited(gib, folder, *words):
    """Run the command line under `ulimit -v`. Two threads keep its needs alike on any machine."""
    USA.write_parquet(folder / "usa.parquet")
    threads = "POLARS_MAX_THREADS=2 OPENBLAS_NUM_THREADS=2 TOKIO_WORKER_THREADS=2"
    script = f'ulimit -v {gib * 2**20} && {threads} exec "$@"'
    command = [sys.executable, "-m", "outsurv", *words[:-1], folder / "usa.parquet"]
    command += ["-o", folder / words[-1]]
    return subprocess.run(["sh", "-c", script, "sh", *command], capture_output=True, text=True)


on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v")


@on_linux
def test_an_image_under_a_low_limit_ends_in_a_sentence(tmp_path):
    done = run_limited(6, tmp_path, "plot", "trend", "figure.png")
    assert done.returncode == 1
    assert done.stderr.startswith("Error: The renderer of figures cannot run")
    assert "6.0 GiB (ulimit -v)" in done.stderr
    assert done.stderr.count("\n") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["usa.parquet"]


@on_linux
def test_an_image_is_drawn_under_the_limit_that_the_sentence_names(tmp_path):
    assert run_limited(70, tmp_path, "plot", "trend", "figure.svg").returncode == 0
    assert "United States" in svg_text(tmp_path / "figure.svg")


@on_linux
@pytest.mark.parametrize("words", [["report"], ["plot", "trend"]])
def test_a_page_is_written_under_a_low_limit(tmp_path, words):
    done = run_limited(6, tmp_path, *words, "page.html")
    if vl_convert.__version__.startswith("1."):
        assert (done.returncode, done.stderr) == (0, "")
        assert "window.vegaEmbed=" in (tmp_path / "page.html").read_text("utf-8")
    else:
        assert done.returncode == 1
        assert 'install "vl-convert-python<2"' in done.stderr
