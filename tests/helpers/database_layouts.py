"""Made-up life tables, as statistical databases export them."""

from helpers.made_up_tables import (
    ABRIDGED,
    SEXES,
    band,
    cells,
    comma,
    fields,
    layout,
    pairs,
    table,
    text,
)


@layout()
def spain_long_with_thousands_points():
    names = {
        "Tasa de mortalidad": ("mx", 1000),
        "Riesgo de muerte": ("qx", 1000),
        "Supervivientes": ("lx", 1),
        "Defunciones teóricas": ("dx", 1),
        "Población estacionaria": ("Lx", 1),
    }
    rows = [["Sexo", "Edad", "Funciones", "Periodo", "Total"]]
    for sex, word in zip(SEXES, ("Hombres", "Mujeres"), strict=True):
        for r in table(sex):
            age = "100 y más años" if r["last"] else f"{r['x']} años"
            rows += [[word, age, name, 2021, comma(r[c] * per)] for name, (c, per) in names.items()]
    return {"27153.csv": text(rows, ";").encode("cp1252")}


@layout()
def eurostat_tsv_with_flags_and_an_unused_open_group():
    rows = [["freq,indic_de,sex,age,geo\\TIME_PERIOD", "2021 "]]
    for name, column in (("PROBDEATH", "qx"), ("SURVIVORS", "lx"), ("LIFEXP", "ex")):
        for sex in SEXES:
            for r in table(sex):
                age = "Y_GE100" if r["last"] else f"Y{r['x']}" if r["x"] else "Y_LT1"
                rows.append(
                    [f"A,{name},{sex[0].upper()},{age},NA", f"{r[column]} {'ep' * (r['x'] > 90)}"]
                )
            rows.append([f"A,{name},{sex[0].upper()},Y_GE85,NA", ": "])
    return {"demo_mlifetable.tsv": text([rows[0], *sorted(rows[1:])], "\t")}


@layout()
def canada_long_with_vectors_and_margins_of_error():
    names = {
        "Number of survivors at age x (lx)": "lx",
        "Death probability between age x and x+1 (qx)": "qx",
        "Margin of error of the death probability (m.e.(qx))": "mx",
    }
    rows = [
        fields(
            "REF_DATE;GEO;DGUID;Age group;Sex;Element;UOM;UOM_ID;"
            "VECTOR;COORDINATE;VALUE;STATUS;DECIMALS"
        )
    ]
    for both in pairs():
        for r, sex in zip(both, ("Males", "Females"), strict=True):
            age = "100 years and over" if r["last"] else f"{r['x']} years"
            for i, (name, c) in enumerate(names.items()):
                rows.append(
                    [
                        "2018/2020",
                        "Canada",
                        "2016A0",
                        age,
                        sex,
                        name,
                        "Number",
                        223,
                        f"v{len(rows)}",
                        f"1.{r['x']}.{i}",
                        r[c],
                        "",
                        i,
                    ]
                )
    return {"13100114.csv": text(rows)}


@layout(ages=ABRIDGED)
def who_codes():
    rows = [["IndicatorCode", "SpatialDim", "TimeDim", "Dim1", "Dim2", "NumericValue", "Value"]]
    for sex, code in zip(SEXES, ("SEX_MLE", "SEX_FMLE"), strict=True):
        for r in table(sex, ABRIDGED):
            age = "AGE85PLUS" if r["last"] else f"AGE{band(r)}" if r["x"] else "AGELT1"
            rows += [
                [f"LIFE_00000000{n}", "NGA", 2019, code, f"AGEGROUP_{age}", r[c], round(r[c], 1)]
                for n, c in ((30, "qx"), (31, "lx"))
            ]
    return {"gho.csv": text(rows)}


@layout(ages=ABRIDGED)
def un_csv():
    rows = [
        fields(
            "SortOrder;LocID;Notes;ISO2_code;Location;Variant;Time;MidPeriod;SexID;Sex;"
            "AgeGrp;AgeGrpStart;AgeGrpSpan;mx;qx;lx;Lx;Sx;ex"
        )
    ]
    for i, sex in enumerate(SEXES):
        rows += [
            [
                7,
                516,
                "",
                "NA",
                "Namibia",
                "Medium",
                2020,
                2020.5,
                i + 1,
                sex.title(),
                band(r),
                r["x"],
                -1 if r["last"] else r["end"] - r["x"],
                *cells(r, "mx qx lx Lx px ex"),
            ]
            for r in table(sex, ABRIDGED)
        ]
    return {"WPP2024_Life_Table.csv": text(rows)}


@layout(ages=ABRIDGED)
def un_workbook_for_each_sex():
    header = [
        "Index",
        "Region, subregion, country or area *",
        "Location code",
        "Year",
        "Age (x)",
        "Age interval (n)",
        "Number of survivors l(x)",
        "Survival ratio S(x,n)",
    ]
    return {
        f"WPP2024_MORT_F07_{i + 2}_LIFE_TABLE_{sex.upper()}.xlsx": {
            "Estimates": [
                ["", "", "World Population Prospects 2024"],
                [],
                header,
                [1, "Regions", 1828, "", "...", "...", "...", "..."],
            ]
            + [
                [
                    n,
                    "Peru",
                    604,
                    2020,
                    r["x"],
                    r["end"] - r["x"],
                    r["lx"],
                    "..." if r["last"] else r["px"],
                ]
                for n, r in enumerate(table(sex, ABRIDGED))
            ],
            "NOTES": [["Notes"]],
        }
        for i, sex in enumerate(SEXES)
    }


@layout()
def denmark_labels_written_once():
    rows = [["Dødelighedstavle efter tavle, køn, alder og tid"], [], [" ", " ", " ", "2021:2022"]]
    for name, c, per in (
        ("Overlevende (pr. 100.000)", "lx", 1),
        ("Aldersklassens dødshyppighed (pr. 100.000)", "qx", 1e5),
    ):
        for sex, word in zip(SEXES, ("Mænd", "Kvinder"), strict=True):
            rows += [
                [
                    name * (sex == "male" and not r["x"]),
                    word * (not r["x"]),
                    f"{r['x']} år",
                    r[c] * per,
                ]
                for r in table(sex)
            ]
    return {"HISB8.xlsx": {"HISB8": rows}}


@layout()
def norway_sex_and_year_in_each_heading():
    rows = [["07902: Dødelighetstabeller, etter alder x, statistikkvariabel, kjønn og år"], []]
    rows += [
        [
            "alder x",
            *(
                f"{name} {sex} 2022"
                for name in ("Levende ved alder x", "Dødssannsynlighet for alder x (Promille) (qx)")
                for sex in ("Menn", "Kvinner")
            ),
        ]
    ]
    return {
        "t.csv": text(
            rows
            + [
                [f"{m['x']} år", m["lx"], f["lx"], m["qx"] * 1e3, f["qx"] * 1e3] for m, f in pairs()
            ],
            ";",
        )
    }


@layout()
def ireland_long_with_the_statistic_first():
    rows = [
        fields("STATISTIC;Statistic Label;TLIST(A1);Year;C02199V02655;Sex;C02076;Age x;UNIT;VALUE")
    ]
    for i, (name, c) in enumerate(
        (
            ("lx - Number of persons surviving to exact age x", "lx"),
            ("Lx - Number of person years lived", "Lx"),
        )
    ):
        for n, sex in enumerate(SEXES):
            rows += [
                [
                    f"VSA32C0{i}",
                    name,
                    2016,
                    2016,
                    n + 1,
                    sex.title(),
                    f"{r['x']:03}",
                    f"{r['x']} years" if r["x"] else "Birth",
                    "Number",
                    r[c],
                ]
                for r in table(sex)
            ]
    return {"VSA32.csv": text(rows)}


@layout()
def codes_joined_to_their_labels():
    rows = [fields("indic_de;sex;age;geo;TIME_PERIOD;OBS_VALUE")]
    for sex, word in zip(SEXES, ("M:Males", "F:Females"), strict=True):
        for r in table(sex):
            age = f"Y{r['x']}:{r['x']} years" if r["x"] else "Y_LT1:Less than 1 year"
            rows.append(["SURVIVORS:Number left alive (lx)", word, age, "SE", 2019, r["lx"]])
    return {"t.csv": text(rows)}


@layout("exposure", ABRIDGED)
def eurostat_counts_named_by_their_dataset():
    def rows(name):
        yield ["freq,unit,sex,age,geo\\TIME_PERIOD", 2019]
        for sex in SEXES:
            for r in table(sex, ABRIDGED):
                yield [f"A,NR,{sex[0].upper()},Y{band(r)},SE", r[name]]

    datasets = {"demo_magec": "deaths", "demo_pjan": "exposure"}
    return {f"estat_{code}.tsv": text(rows(name), "\t") for code, name in datasets.items()}


@layout()
def eurostat_workbook_with_a_column_of_flags():
    def sheet(sex):
        top = [["Indicator", "", "Number left alive (lx)"], ["Sex", "", sex], ["TIME", "2019"]]
        return top + [[f"{r['x']} years", r["lx"], "p"] for r in table(sex)]

    return {"t.xlsx": {f"Sheet {i}": sheet(sex) for i, sex in enumerate(SEXES)}}


@layout()
def germany_flat_file_with_numbered_variables():
    rows = [[*(f"{i}_variable_attribute_label" for i in range(17)), "value", "value_label"]]
    for sex, word in zip(SEXES, ("maennlich", "weiblich"), strict=True):
        for r in table(sex):
            rows.append([*["DG"] * 15, word, f"{r['x']} Jahre", comma(r["lx"]), "Ueberlebende"])
    return {"flat.csv": text(rows, ";")}


@layout("mx", ABRIDGED)
def canada_heading_repeated_in_each_age():
    rows = [fields("GEO;Age at time of death;Sex;Characteristics;VALUE")]
    for sex in SEXES:
        for r in table(sex, ABRIDGED):
            age = f"Age at time of death, {band(r, ' to ')} years"
            rows.append(["Canada", age, sex, "Mortality rate per 1,000", r["mx"] * 1e3])
    return {"t.csv": text(rows)}


@layout("mx", ABRIDGED)
def measure_in_one_column_and_metric_in_another():
    rows = [fields("measure;sex;age;metric;val;upper")]
    for sex in SEXES:
        for r in table(sex, ABRIDGED):
            metrics = {"Number": r["deaths"], "Percent": 1, "Rate": r["mx"] * 1e5}
            rows += [["Deaths", sex, band(r), name, v, v * 1.1] for name, v in metrics.items()]
    return {"t.csv": text(rows)}


@layout("mx", ABRIDGED)
def hashtags_under_the_header():
    rows = [fields("GHO;YEAR;AGEGROUP;SEX;Display Value;Numeric")]
    rows += [fields("#indicator;#date+year;;#sex;#indicator+value;#indicator+value+num")]
    for sex in SEXES:
        rows += [
            ["nMx", 2019, band(r), sex, round(r["mx"], 3), r["mx"]] for r in table(sex, ABRIDGED)
        ]
    return {"t.csv": text(rows)}


@layout("deaths", ABRIDGED)
def numbered_age_groups_beside_their_names():
    rows = [fields("Sex;age_id;age_name;Deaths;Population")]
    for sex in SEXES:
        rows.append([sex, 0, "All ages", 9, 99])
        for i, r in enumerate(table(sex, ABRIDGED), 1):
            rows.append([sex, i, band(r), *cells(r, "deaths exposure")])
    return {"t.csv": text(rows)}


@layout("deaths")
def ages_twice_as_codes_and_as_labels():
    rows = [fields("Sex;single-year-of-age;Age;Value")]
    for sex in SEXES:
        rows += [[sex, *[f"{r['x']}{'+' * r['last']}"] * 2, r["deaths"]] for r in table(sex)]
    people = [[*row[:3], 1e5] for row in rows[1:]]
    return {"deaths.csv": text(rows), "population.csv": text([rows[0], *people])}


@layout("qx", list(range(20, 101)))
def society_of_actuaries_fields_above_the_rates():
    def rows(sex):
        yield from (["Table Name:", f"Basic Table - {sex}"], ["Table Identity:", 2581])
        yield from (["Content Type:", "Annuitant Mortality"], ["Scaling Factor:", 0])
        yield from (["Row, Column (if applicable)->id:", "Age"], [], ["Row\\Column", 1])
        yield from ([r["x"], f"{r['qx']:.12f}"] for r in table(sex)[20:])

    return {f"t{i}.csv": text(rows(sex)) for i, sex in enumerate(SEXES)}
