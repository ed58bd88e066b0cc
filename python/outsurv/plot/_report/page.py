"""A report's contents as HTML."""

import base64
import gzip
import html
import json
import platform
import textwrap
from importlib.metadata import version
from importlib.resources import files
from string import Template
from typing import Any

from outsurv._core import __version__
from outsurv.plot._renderer import vega_script
from outsurv.plot._report import about, tables
from outsurv.plot._report.contents import Contents
from outsurv.plot._report.figures import Figure, figures
from outsurv.plot._text import safe_spec, spelled_out
from outsurv.plot._theme import records

_TIES = {
    "equal": "shared equally between the two sides",
    "proportional": "shared in proportion to each side's wins",
    "proportional_by_age": "shared in proportion to each side's wins at that age",
    "refined": "shared by where in the interval each side's deaths fall",
}
# In characters: about three lines on a desktop, and six on a phone.
_LONGEST_NOTE = 240
_OPEN_NOTES = 4


def render(contents: Contents, title: str | None, notes: list[str]) -> str:
    findings = contents.findings()
    drawn, figure_notes = figures(contents)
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
        "headline": about.headline(contents),
        "explanation": contents.explanation(),
        "series_title": contents.series_title,
        "a": a,
        "b": b,
        "ties": _TIES[contents.pairs.options.get("ties", "equal")],
        "versions": ", ".join([*versions, *libraries]),
    }
    texts["tab"] = ": ".join(filter(None, (texts["title"], texts["headline"])))
    facts = about.facts(contents).items()
    data = {
        "names": contents.names,
        "peers": [contents.peers[name] for name in contents.names],
        "findings": list(findings.values()),
        "figures": [_spec(figure) for figure in drawn],
        "table": tables.results(contents),
    }
    # The download is data, and keeps the labels exactly as they are.
    data = spelled_out(data) | {"csv": tables.csv(contents.rows)}
    packed = gzip.compress(json.dumps(data, separators=(",", ":")).encode(), 6, mtime=0)
    return Template(_asset("page.html")).substitute(
        {name: _as_html(text) for name, text in texts.items()},
        chooser_hidden=" hidden" * (len(contents.names) == 1),
        options="".join(options),
        facts="".join(f"<dt>{name}</dt><dd>{_as_html(text)}</dd>" for name, text in facts),
        figures="\n".join(map(_section, drawn)),
        ranking=_ranking(contents),
        notes=_notes([*contents.notes(), *figure_notes, *notes]),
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


def _spec(figure: Figure) -> dict[str, Any]:
    spec = safe_spec(figure.chart)
    if figure.rows is not None:
        spec.setdefault("datasets", {})["rows"] = records(figure.rows)
    return {"name": figure.name, "aspect": figure.aspect, "spec": spec}


def _note(text: str) -> str:
    """A list item. Of a long note only the opening shows, until it is unfolded."""
    if len(text) <= _LONGEST_NOTE:
        return f"<li>{_as_html(text)}</li>"
    opening = _as_html(textwrap.shorten(text, _LONGEST_NOTE // 2, placeholder="…"))
    return f"<li><details><summary>{opening}</summary>{_as_html(text)}</details></li>"


def _notes(notes: list[str]) -> str:
    """The first few notes, and the rest folded away."""
    items = [_note(text) for text in notes]
    if len(items) > _OPEN_NOTES + 1:
        rest = items[_OPEN_NOTES:]
        summary = f"<summary>{len(rest):,} more notes</summary>"
        items[_OPEN_NOTES:] = [f"<li><details>{summary}<ul>{''.join(rest)}</ul></details></li>"]
    return "\n".join(items)


def _ranking(contents: Contents) -> str:
    """A section with the series in order, if there are two or more."""
    if contents.ranked.height < 2:
        return ""
    header, rows = tables.ranking(contents)
    head = "".join(f"<th>{_as_html(text)}</th>" for text in header)
    index = {name: i for i, name in enumerate(contents.names)}
    body = "".join(
        f'<tr data-series="{index[name]}">{"".join(f"<td>{_as_html(c)}</td>" for c in row)}</tr>'
        for name, row in zip(contents.ranked["_series"], rows, strict=True)
    )
    return (
        f"<section><h2>From the highest φ to the lowest</h2><p>{_as_html(contents.spread())}</p>"
        f'<div class="table" tabindex="0"><table id="ranking"><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div></section>"
    )
