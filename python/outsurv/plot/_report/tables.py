"""A report's ranking, its table of results, and its CSV."""

import polars as pl

from outsurv._frames.sides import split_suffix
from outsurv.plot import _series, _time
from outsurv.plot._report.contents import Contents
from outsurv.plot._values import Value

_ENDS = {
    "se": "standard error",
    "low": "lower limit",
    "high": "upper limit",
    "min": "least possible",
    "max": "most possible",
}

Table = tuple[list[str], list[list[str]]]


def ranking(contents: Contents) -> Table:
    """The heading and rows of the series from the highest φ to the lowest. Ties share a rank."""
    ranked = contents.ranked
    columns = {
        "Rank": ranked["phi"].rank("min", descending=True).cast(pl.String).to_list(),
        contents.series_title: ranked["_series"].to_list(),
        "φ (%)": [f"{100 * phi:.1f}" for phi in ranked["phi"]],
    }
    if contents.time and ranked[contents.time].n_unique() > 1:
        years = _series.words(ranked[contents.time].alias("year"))
        columns[_time.TITLES[contents.time]] = years.to_list()
    if "gap" in ranked.columns:
        columns["Gap (years)"] = ["" if gap is None else f"{gap:.1f}" for gap in ranked["gap"]]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def results(contents: Contents) -> dict[str, object]:
    """Each series as text, from its last observed year back, and then its projections."""
    rows = contents.rows
    shown = [n for n in rows.columns if n not in contents.keys or n in _series.WITHIN_SERIES]
    shown = [name for name in shown if rows[name].null_count() < rows.height]
    headings, percent = zip(*(_heading(name, contents) for name in shown), strict=True)
    observed: dict[str, list[list[str]]] = {name: [] for name in contents.names}
    projected: dict[str, list[list[str]]] = {name: [] for name in contents.names}
    if contents.time:
        rows = rows.with_columns(
            _series.words(rows[contents.time].alias("year")).alias(contents.time)
        )
    for label, is_projected, row in zip(
        contents.series, contents.projected, rows.select(shown).iter_rows(), strict=True
    ):
        cells = [_cell(*cell) for cell in zip(row, percent, strict=True)]
        if is_projected and contents.time:
            cells[shown.index(contents.time)] += ", projected"
        (projected if is_projected else observed)[label].append(cells)
    series = [observed[name][::-1] + projected[name] for name in contents.names]
    return {"header": headings, "rows": series}


def _heading(column: str, contents: Contents) -> tuple[str, bool]:
    """A column's heading in words, and whether it is shown in percent."""
    stem, _, end = column.rpartition("_")
    if end not in _ENDS:
        stem = column
    measure, suffix = split_suffix(stem)
    value = Value.of(measure)
    if value.name == measure:
        return _time.TITLES.get(column, column.replace("_", " ").capitalize()), False
    words = ["φ" if measure == "phi" else value.name]
    if (last_age := contents.pairs.options.get("to_age")) is not None:
        words[0] = words[0].replace("to_age", f"age {last_age:g}")
    if suffix:
        words.append(contents.pairs.names[suffix in ("female", "b")])
    if stem != column:
        words.append(_ENDS[end])
    return Value(column, ", ".join(words), value.unit).title, value.is_percent


def _cell(value: object, is_percent: bool) -> str:
    if isinstance(value, float):
        return f"{100 * value:.2f}" if is_percent else f"{value:.2f}"
    return "" if value is None else str(value)


def csv(rows: pl.DataFrame) -> str:
    """At full precision. An apostrophe keeps a spreadsheet from running a label as a formula."""
    formula = r"^([=@\t\r]|[+-].)"
    texts = pl.col(pl.String, pl.Categorical, pl.Enum).cast(pl.String).str.replace(formula, "'$1")
    header = pl.Series(rows.columns).str.replace(formula, "'$1")
    return rows.with_columns(texts).rename(dict(zip(rows.columns, header, strict=True))).write_csv()
