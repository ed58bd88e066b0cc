"""Write a tidy frame out in a random layout, together with the layout that reads it back."""

import json
from dataclasses import dataclass
from itertools import product

import polars as pl

from helpers.made_up_tables import ABRIDGED, SEXES, band, table, text

HEADINGS = {"age": "Age", "sex": "Sex", "year": "Year", "region": "Region", "quantity": "Measure"}
WORDS = {
    "lx": "Survivors",
    "qx": "Probability of dying",
    "mx": "Central death rate",
    "deaths": "Deaths",
    "exposure": "Population",
}
SEX_WORDS = [("Male", "Female"), ("Men", "Women"), ("Hommes", "Femmes"), ("M", "F")]
AGE_WORDS = [lambda row: str(row["x"]), band, lambda row: f"{band(row)} years"]


@dataclass
class Written:
    files: dict
    layout: str
    frame: pl.DataFrame


def letter(column):
    return (letter(column // 26 - 1) if column > 25 else "") + chr(65 + column % 26)


def written(chance):
    """Any axis may run down or across, or give the blocks of a sheet, or the sheets."""
    ages = chance.choice([ABRIDGED, ABRIDGED, list(range(91))])
    axes = {
        "age": ages,
        "sex": SEXES,
        "year": [2018, 2019][: chance.randint(1, 2)],
        "region": ["North", "South", "East Coast"][: chance.randint(2, 3)],
        "quantity": chance.choice([["lx"], ["qx"], ["mx"], ["lx", "qx"], ["deaths", "exposure"]]),
    }
    rows = {
        (sex, year, region): {r["x"]: r for r in table(sex, ages, 1 + i / 3 + (2019 - year) / 20)}
        for sex, year, (i, region) in product(SEXES, axes["year"], enumerate(axes["region"]))
    }
    age_words = chance.choice(AGE_WORDS)
    words = {
        "age": {row["x"]: age_words(row) for row in table("male", ages)},
        "sex": dict(zip(SEXES, chance.choice(SEX_WORDS), strict=True)),
        "year": {year: str(year) for year in axes["year"]},
        "region": {region: region for region in axes["region"]},
        "quantity": WORDS,
    }
    down, across, outer = _places(chance)
    style = {"once": chance.random() < 0.5, "codes": chance.random() < 0.3}
    style["headed"] = chance.random() < 0.7 or not across
    labels = ", ".join(f'"{WORDS[name]}" = "{name}"' for name in axes["quantity"])
    sheets, lines = {}, ["version = 1"]
    for own in product(*(axes[name] for name in outer.values())):
        fixed = dict(zip(outer.values(), own, strict=True))
        texts = {place: words[name][fixed[name]] for place, name in outer.items()}
        sheet = texts.get("sheet", "Data")
        cells = sheets.setdefault(sheet, [["Made-up figures"], []])
        lines += ["[[table]]", *([f'sheet = "{sheet}"'] if "sheet" in outer else [])]
        fields = {outer["sheet"]: 'name = "sheet"'} if "sheet" in outer else {}
        if "block" in outer:
            cells.append([texts["block"]])
            fields[outer["block"]] = f'cell = "A{len(cells)}"'

        def value(at, fixed=fixed):
            at = at | fixed
            return rows[at["sex"], at["year"], at["region"]][at["age"]][at["quantity"]]

        values = _add_block(cells, fields, axes, words, down, across, style, value)
        lines.append(f"values = {json.dumps(values)}")
        for name, place in fields.items():
            options = f", labels = {{ {labels} }}" if name == "quantity" else ""
            if name == "quantity" and name in fixed:
                options = f', labels = {{ "{WORDS[fixed[name]]}" = "{fixed[name]}" }}'
            lines.append(f"{name} = {{ {place}{options} }}")
    is_workbook = "sheet" in outer or chance.random() < 0.2
    files = {"t.xlsx": sheets} if is_workbook else {"t.csv": text(_padded(sheets["Data"]))}
    tidy = [
        {"year": year, "region": region, "sex": sex, "age": age}
        | {name: float(row[name]) for name in axes["quantity"]}
        for (sex, year, region), by_age in rows.items()
        for age, row in by_age.items()
    ]
    return Written(files, "\n".join(lines), pl.DataFrame(tidy))


def _places(chance):
    """The axes that run down, those that run across, and those of the blocks and sheets."""
    others = chance.sample(["sex", "year", "region", "quantity"], 4)
    outer = {place: others.pop() for place in ("block", "sheet") if chance.random() < 0.3}
    inner = chance.sample([*others, "age"], len(others) + 1)
    cut = chance.randint(1, len(inner))
    return inner[:cut], inner[cut:], outer


def _shown(combinations, names, words, once):
    """The text of each label; with `once`, it is empty where it repeats the one before."""
    for i, own in enumerate(combinations):
        before = combinations[i - 1] if i else ()
        yield [
            "" if once and own[: n + 1] == before[: n + 1] else words[name][label]
            for n, (name, label) in enumerate(zip(names, own, strict=True))
        ]


def _add_block(cells, fields, axes, words, down, across, style, value):
    """Append a header and its rows to `cells`, and give the range of the numbers."""
    lines, columns = (list(product(*(axes[name] for name in side))) for side in (down, across))
    step = 2 if style["codes"] else 1
    width = len(down) * step
    above = list(_shown(columns, across, words, style["once"]))
    for n, name in enumerate(across):
        cells.append([""] * width + [labels[n] for labels in above])
        fields[name] = f"row = {len(cells)}"
    if not across:
        cells.append([""] * width + ["Value"])
    for n, name in enumerate(down):
        at = n * step + step - 1
        fields[name] = f'column = "#{letter(at)}"'
        if style["headed"]:
            cells[-1][at] = HEADINGS[name]
            cells[-1][n * step] = HEADINGS[name] + " code" * style["codes"]
    first = len(cells) + 1
    for line, labels in zip(lines, _shown(lines, down, words, style["once"]), strict=True):
        beside = []
        for name, label, shown in zip(down, line, labels, strict=True):
            code = shown and axes[name].index(label) + 1
            beside += [code, shown] if style["codes"] else [shown]
        at = dict(zip(down, line, strict=True))
        cells.append(beside + [value(at | dict(zip(across, c, strict=True))) for c in columns])
    values = f"{letter(width)}{first}:{letter(width + len(columns) - 1)}{len(cells)}"
    cells.append([])
    return values


def _padded(rows):
    width = max(map(len, rows))
    return [row + [""] * (width - len(row)) for row in rows]
