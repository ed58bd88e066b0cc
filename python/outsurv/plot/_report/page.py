"""A report's contents as HTML."""

import base64
import gzip
import html
import json
import platform
from importlib.metadata import version
from importlib.resources import files
from string import Template
from typing import Any

import polars as pl

from outsurv._core import __version__
from outsurv.plot._renderer import vega_script
from outsurv.plot._report.contents import Contents
from outsurv.plot._report.figures import Figure
from outsurv.plot._series import WITHIN_SERIES
from outsurv.plot._text import safe_spec, spelled_out
from outsurv.plot._theme import records

_TIES = {
    "equal": "shared equally between the two sides",
    "proportional": "shared in proportion to each side's wins",
    "proportional_by_age": "shared in proportion to each side's wins at that age",
    "refined": "shared by where in the interval each side's deaths fall",
}


def render(contents: Contents, title: str | None, notes: list[str]) -> str:
    findings = contents.findings()
    a, b = contents.pairs.names
    options = (
        f"<option{' selected' * (name == contents.first)}>{_as_html(name)}</option>"
        for name in contents.names
    )
    libraries = (f"{name} {version(name)}" for name in ("polars", "altair", "vl-convert-python"))
    versions = f"outsurv {__version__}", f"Python {platform.python_version()}"
    texts = {
        "title": title
        or (
            f"How often do {a} outlive {b}?"
            if contents.pairs.by_sex
            else f"Outsurvival: {a} against {b}"
        ),
        "finding": findings[contents.first],
        "spread": f"{contents.spread()} {contents.projections()}".strip(),
        "a": a,
        "b": b,
        "ties": _TIES[contents.pairs.options.get("ties", "equal")],
        "versions": ", ".join([*versions, *libraries]),
    }
    data = {
        "names": contents.names,
        "findings": list(findings.values()),
        "figures": [_spec(figure, contents.first) for figure in contents.figures],
        "table": _table(contents),
    }
    # The download is data, and keeps the labels exactly as they are.
    data = spelled_out(data) | {"csv": _csv(contents.rows)}
    packed = gzip.compress(json.dumps(data, separators=(",", ":")).encode(), 6, mtime=0)
    return Template(_asset("page.html")).substitute(
        {name: _as_html(text) for name, text in texts.items()},
        chooser_hidden=" hidden" * (len(contents.names) == 1),
        options="".join(options),
        figures="\n".join(map(_section, contents.figures)),
        notes="\n".join(f"<li>{_as_html(note)}</li>" for note in [*contents.notes(), *notes]),
        data=base64.b64encode(packed).decode(),
        style=_asset("page.css"),
        vega=vega_script(),
        script=_asset("page.js"),
    )


def _as_html(text: str) -> str:
    return html.escape(spelled_out(text))


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _section(figure: Figure) -> str:
    return (
        f"<section><h2>{_as_html(figure.heading)}</h2>"
        f'<figure><div class="chart" id="{figure.name}"></div>'
        f"<figcaption>{_as_html(figure.caption)}</figcaption></figure></section>"
    )


def _spec(figure: Figure, first: str) -> dict[str, Any]:
    spec = safe_spec(figure.chart) | {"params": [{"name": "chosen", "value": first}]}
    if figure.rows is not None:
        spec.setdefault("datasets", {})["rows"] = records(figure.rows)
    return {"name": figure.name, "aspect": figure.aspect, "spec": spec}


def _table(contents: Contents) -> dict[str, Any]:
    """The result as text for the eye, with the rows of each series apart and the latest first."""
    rows = contents.rows
    shown = [name for name in rows.columns if name not in contents.keys or name in WITHIN_SERIES]
    shown = [name for name in shown if rows[name].null_count() < rows.height]
    cells: dict[str, list[list[str]]] = {name: [] for name in contents.names}
    for label, row in zip(contents.series, rows.select(shown).iter_rows(), strict=True):
        cells[label].append([_cell(name, value) for name, value in zip(shown, row, strict=True)])
    return {
        "header": [_heading(name) for name in shown],
        "rows": [series[::-1] for series in cells.values()],
    }


def _heading(name: str) -> str:
    words = name.replace("_", " ")
    return words.replace("phi", "φ") + " (%)" if name.startswith("phi") else words


def _cell(name: str, value: object) -> str:
    if isinstance(value, float):
        return f"{100 * value:.2f}" if name.startswith("phi") else f"{value:.2f}"
    return "" if value is None else str(value)


def _csv(rows: pl.DataFrame) -> str:
    """At full precision. An apostrophe keeps a spreadsheet from running a label as a formula."""
    formula = r"^([=@\t\r]|[+-].)"
    texts = pl.col(pl.String, pl.Categorical, pl.Enum).cast(pl.String).str.replace(formula, "'$1")
    header = pl.Series(rows.columns).str.replace(formula, "'$1")
    return rows.with_columns(texts).rename(dict(zip(rows.columns, header, strict=True))).write_csv()
