"""Made-up life tables, as statistical offices lay them out for reading."""

from helpers.made_up_tables import ABRIDGED, SEXES, band, cells, layout, pairs, table, text


@layout()
def australia_side_by_side_with_units():
    top = [["Table 9 Life Tables, Australia, 2020-2022"], ["Released at 11:30 am 8 Nov 2023"], []]
    top += [["", "MALES", "", "", "", "FEMALES"], ["Age", *["lx", "qx", "Lx", "ex"] * 2]]
    top += [["", *["no.", "rate", "no.", "years"] * 2]]
    body = [[m["x"], *cells(m, "lx qx Lx ex"), *cells(f, "lx qx Lx ex")] for m, f in pairs()]
    return {
        "cube.xlsx": {
            "Contents": [["Contents"], [9, "Life Tables"]],
            "Table_9": top + body + [["© 2023"]],
        }
    }


@layout()
def sexes_centred_over_their_blocks():
    top = [["", "", "Males", "", "", "Females", ""], ["x", *["qx", "lx", "ex"] * 2]]
    return {
        "t.csv": text(
            top + [[m["x"], *cells(m, "qx lx ex"), *cells(f, "qx lx ex")] for m, f in pairs()]
        )
    }


@layout()
def each_sex_with_its_own_ages():
    top = [["Tafel Männer", "", "", "Tafel Frauen", "", ""], ["Alter", "q_x", "l_x"] * 2]
    return {"t.csv": text(top + [cells(m, "x qx lx") + cells(f, "x qx lx") for m, f in pairs()])}


@layout()
def brazil_header_repeated_at_a_page_break():
    files = {}
    for i, (sex, word) in enumerate(zip(SEXES, ("Homens", "Mulheres"), strict=True)):
        top = [
            [f"BRASIL: Tábua Completa de Mortalidade - {word} - 2019"],
            [*[""] * 5, "(Continua)"],
        ]
        top += [["Idades", "Probabilidades de Morte", "Óbitos", "", "", "Expectativa de Vida"]]
        top += [
            ["Exatas", "entre Duas Idades Exatas", "D (X, N)", "I ( X )", "L (X, N)", "à Idade X"]
        ]
        top += [["(X)", "Q (X, N) (Por Mil)", "", "", "", "E(X)"]]
        body = [
            ["100 ou mais" if r["last"] else r["x"], r["qx"] * 1000, *cells(r, "dx lx Lx ex")]
            for r in table(sex)
        ]
        files[f"tabua{i}.xlsx"] = {
            "Plan1": top + body[:40] + top + body[40:] + [["Notas:"], ["N = 1"]]
        }
    return files


@layout()
def poland_sexes_stacked_under_numbered_columns():
    rows = [
        ["TABL. A. TABLICA TRWANIA ŻYCIA W 2022 R."],
        ["Wiek", "Prawdopodobień-stwo zgonu", "Liczba dożywających", "Liczba zmarłych"],
        [1, 2, 3, 4],
    ]
    for sex, word in zip(SEXES, ("Mężczyźni ogółem", "Kobiety ogółem"), strict=True):
        rows += [["", word], *(cells(r, "x qx lx dx") for r in table(sex)), []]
    return {"t.csv": text(rows, ";").encode("cp1250")}


@layout()
def japan_weeks_and_months_before_the_years():
    files = {}
    for i, (sex, word) in enumerate(zip(SEXES, "男女", strict=True)):
        rows = [[f"令和４年簡易生命表（{word}）"], ["年齢", "", "死亡率", "生存数", "平均余命"]]
        rows += [
            [n, unit, 1e-5, 1e5 - i, 80]
            for i, (n, unit) in enumerate([(0, "週"), (1, "週"), (2, "月"), (6, "月")])
        ]
        rows += [[r["x"], "年", *cells(r, "qx lx ex")] for r in table(sex)]
        files[f"{i}.csv"] = text(rows).encode("cp932")
    return files


@layout("qx")
def quantity_in_the_title_and_sex_in_the_sheet():
    return {
        "t.xlsx": {
            sex.title(): [["Probability of dying, per 100,000"], ["Age", 2020]]
            + [[r["x"], r["qx"] * 1e5] for r in table(sex)]
            for sex in SEXES
        }
    }


@layout("qx")
def initials_and_unstated_per_mille():
    return {
        "t.csv": text(
            [["age", "qx_m", "qx_f"]] + [[m["x"], m["qx"] * 1e3, f["qx"] * 1e3] for m, f in pairs()]
        )
    }


@layout("mx", ABRIDGED)
def ages_across_the_columns():
    rows = [["Death rates, 2019"], ["Sex", *map(band, table("male", ABRIDGED))]]
    return {
        "t.csv": text(rows + [[sex, *(r["mx"] for r in table(sex, ABRIDGED))] for sex in SEXES])
    }


@layout("deaths", ABRIDGED)
def counts_with_totals_and_dates_for_ages():
    dates = {"1-4": "04-Jan", "5-9": "09-May", "10-14": "Oct-14", "0": "<1"}
    rows = [["Age group", "Gender", "Deaths", "Population", "Crude Rate"]]
    for sex in SEXES:
        rows += [["All ages", sex, 9, 99, 1], ["0-4", sex, 5, 55, 1]]
        rows += [
            [
                dates.get(band(r), band(r)),
                sex,
                f"{r['deaths']:,}",
                f"{r['exposure']:,}",
                r["mx"] * 1e5,
            ]
            for r in table(sex, ABRIDGED)
        ]
        rows += [["Not stated", sex, 3, "", ""], ["28-364 days", sex, 2, "", ""]]
        rows += [["Median age", sex, 80.5, 41.2, ""]]
    return {"t.csv": text(rows)}


@layout("exposure", ABRIDGED)
def deaths_and_population_in_separate_files():
    return {
        f"{name}.csv": text(
            [["Age", "Total", "Male", "Female"]]
            + [[band(m), m[c] + f[c], m[c], f[c]] for m, f in pairs(ABRIDGED)]
        )
        for name, c in (("deaths", "deaths"), ("population", "exposure"))
    }


@layout()
def printed_page_with_spaces():
    files = {}
    for i, sex in enumerate(SEXES):
        lines = [
            f"Table {i + 2}. Life table for {sex}s: United States, 2019",
            "",
            "Age  qx  lx  ex",
        ]
        lines += [
            f"{'100 and over' if r['last'] else r['x']} {r['qx']:.6f} {r['lx']:,.4f} {r['ex']:.1f}"
            for r in table(sex)
        ]
        files[f"Table0{i + 2}.txt"] = "\n".join([*lines, "SOURCE: made up in 2021.", ""])
    return files


@layout()
def headings_in_capitals():
    rows = [[sex[0].upper(), *cells(r, "x lx Lx ex")] for sex in SEXES for r in table(sex)]
    return {"t.csv": text([["SEX", "AGE", "LX", "LX", "EX"], *rows])}


@layout()
def unknown_language_by_the_numbers_alone():
    rows = [[r["x"], sex, r["qx"], r["lx"]] for sex in SEXES for r in table(sex)]
    return {"t.csv": text([["Oed", "Rhyw", "Tebygolrwydd", "Goroeswyr"], *rows])}


@layout()
def hmd_offshoot_without_a_code_in_its_name():
    return {
        f"{sex[0]}ltper_1x1.txt": f"Hokkaido, Life tables (period 1x1), {sex}s\n\n"
        + text(
            [
                ["Year", "Age", "qx", "lx"],
                *([2019, r["x"], f"{r['qx']:.5f}", r["lx"]] for r in table(sex)),
            ],
            " ",
        )
        for sex in SEXES
    }


@layout("qx")
def actuaries_x_for_men_and_y_for_women():
    return {"t.csv": text([["x", "qx", "qy"], *([m["x"], m["qx"], f["qx"]] for m, f in pairs())])}


@layout()
def unit_of_the_first_weeks_written_once():
    def rows(sex):
        yield ["年齢", "生存数"]
        yield from ([age, 1e5 - i] for i, age in enumerate(["0 週", 1, 2, 3, 4, "2 月", 3, 6]))
        yield from ([r["x"] or "0 年", r["lx"]] for r in table(sex))

    return {"t.xlsx": {"男": list(rows("male")), "女": list(rows("female"))}}


@layout("Lx")
def germany_person_years_of_the_survivors():
    header = ["Alter", "Überlebende", "Von den Überlebenden im Alter x durchlebte Jahre"]
    return {
        f"{sex}.csv": text([header, *(cells(r, "x lx Lx") for r in table(sex))]) for sex in SEXES
    }


@layout("exposure", ABRIDGED)
def ages_across_the_columns_after_a_total():
    header = ["Sex", "All ages", *(f"Aged {band(r)}" for r in table("male", ABRIDGED))]
    return {
        f"{name}.csv": text(
            [header, *([sex, 9e6, *(r[c] for r in table(sex, ABRIDGED))] for sex in SEXES)]
        )
        for name, c in (("deaths", "deaths"), ("population", "exposure"))
    }


@layout("qx")
def sex_and_age_in_each_heading():
    row = {f"{sex[0].upper()}{r['x']}": r["qx"] for sex in SEXES for r in table(sex)}
    return {"qx.csv": text([["Area", *row], ["Town", *row.values()]])}


@layout("exposure")
def percentages_beside_the_numbers():
    def rows(name):
        yield from (["Age", "Male", "", "Female", ""], ["", *["Number", "%"] * 2])
        yield from ([m["x"], m[name], m["qx"], f[name], f["qx"]] for m, f in pairs())
        yield [999, 9e6, 100, 9e6, 100]

    return {"deaths.csv": text(rows("deaths")), "population.csv": text(rows("exposure"))}


@layout("exposure")
def population_in_thousands_by_its_title():
    def rows(title, name, unit):
        body = ([m["x"], m[name] / unit, f[name] / unit] for m, f in pairs())
        return text([[title], ["Age", "Male", "Female"], *body])

    return {
        "a.csv": rows("Deaths", "deaths", 1),
        "b.csv": rows("Population ('000)", "exposure", 1e3),
    }
